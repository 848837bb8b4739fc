// Runs `verify` on a running bench and makes its report, for the command line and the dashboard alike.
import { REPORT, type VerifyReport } from '../diagnostics/verify/report.ts';
import { verifyBench } from '../diagnostics/verify/verify.ts';
import { Host } from '../driver/host.ts';
import type { RunningBench } from './running-bench.ts';

export interface VerificationOptions {
  /** What the report says that it was run with. */
  software: string;
  /** The name of the capture file that goes with the report. */
  capture?: string | undefined;
  signal: AbortSignal;
  onProbe(id: string, fraction: number): void;
}

/**
 * Leaves the bench's driver stopped. The probes get a driver of their own, so that whoever listens to the bench's
 * driver does not open the devices that they enumerate, and whoever uses it waits until they are done.
 */
export async function runVerification(bench: RunningBench, options: VerificationOptions): Promise<VerifyReport> {
  const { host, link, simulator } = bench;
  const { transport, vbusGpout } = bench.options;
  const { software, capture, signal } = options;
  const onProbe = (id: string, fraction: number) => {
    link.mark(`Probe ${id}`, { fact: { kind: 'probe', id } });
    options.onProbe(id, fraction);
  };
  const oneAtATime = transport?.kind === 'usb' && transport.device.oneAtATime;
  const probe = async () => {
    let failed: string[] = [];
    try {
      const results = await verifyBench(new Host(link, { vbusGpout }), { signal, oneAtATime, onProbe });
      failed = results.filter(({ copes }) => copes === 'no').map(({ id }) => id);
      return results;
    } finally {
      link.mark('The probes ended', { fact: { kind: 'probes-ended', failed } });
    }
  };
  await host.stop();
  const results = await host.exclusive(probe);
  return REPORT.parse({
    format: 'hostbench-verify',
    version: 1,
    simulated: simulator !== undefined,
    ok: results.every(({ copes }) => copes !== 'no'),
    date: new Date().toISOString(),
    software,
    bridge: link.name,
    spiHz: link.spiHz,
    capture,
    results,
  } satisfies VerifyReport);
}

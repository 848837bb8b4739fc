// The devices of the live bench, or those found in the opened capture, as rows of a tree.
import type { Answered } from '../../worker/diagnosis/diagnosis-service.ts';
import { standingsOf, standingsOnBench } from '../diagnosis/standing.ts';
import { usePoll } from '../state/hooks.ts';
import { useStatus } from '../state/status.ts';
import { service } from '../state/worker-client.ts';
import { arrange } from './rows.ts';

export const MAX_ROWS = 500;
const DECODING_MS = 250;

/**
 * The list is fetched whenever the status changes, and on a bench every `benchMs` as well.
 * `rows` is undefined until it has come, which for a capture is when that has been decoded. With `answered`, each
 * row has its device's standing in that diagnosis.
 */
export function useRows(benchMs: number, answered?: Answered) {
  const status = useStatus();
  const { live, link, sim, troubledPorts } = status;
  const onBench = live && link !== undefined;
  const ask = async () => {
    const devices = await service('devices').list();
    if (!devices) return undefined;
    const listed = devices.slice(0, MAX_ROWS);
    const { length: count } = devices;
    if (onBench) {
      const standings = answered && standingsOnBench(answered, troubledPorts);
      return { count, ...arrange(listed, sim?.plugged ?? [], true, troubledPorts, standings) };
    }
    // The diagnosis tells of the last devices of a capture, which are not among those of a list that is cut short.
    const rows = arrange(listed, [], false, [], answered && count <= MAX_ROWS ? standingsOf(answered) : []);
    return { count: Math.max(count, rows.all.length), ...rows };
  };
  const whileDecoding = (rows: unknown) => (rows ? Infinity : DECODING_MS);
  const { value: rows, error } = usePoll(ask, onBench ? benchMs : whileDecoding, [status, answered]);
  return { onBench, rows, error };
}

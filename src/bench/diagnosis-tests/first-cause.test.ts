// Firmware with one mistake each, run against the simulator. The first cause must be that mistake.

import { describe, expect, test } from 'vitest';
import { BIT, REG } from '../../chip/registers.ts';
import { Drive } from '../../sim/devices/drive.ts';
import { Hub } from '../../sim/devices/hub.ts';
import { Loopback } from '../../sim/devices/loopback.ts';
import { NoisyWire } from '../../sim/devices/noise.ts';
import { diagnoseWhole } from '../../testing/diagnosis.ts';
import {
  askReady,
  BULK_ONLY_RESET,
  behindHub,
  command,
  ids,
  made,
  onlyFrames,
  poll,
  resetPort,
  run,
  TEST_UNIT_READY,
  wrapper,
} from '../../testing/diagnosis-rig.ts';

const READ_PAST_THE_END = '28 00 00100000 00 0001 00';

function enumerateOnEachAttach(host) {
  host.startChip().repeat(8, 100, () => {
    if (host.sampleBus()) host.resetBus().setAddress(1).readDescriptors().configure().wait(60).sampleBus();
  });
}

const MISTAKES = [
  [
    'no-driver-took-it',
    /never configured/,
    ['ftdi'],
    (host) => poll(host.start().setAddress(1).readDescriptors().write(REG.PERADDR, 0)),
  ],
  [
    'stale-address',
    /after that device had gone/,
    ['gamepad'],
    (host) => poll(poll(host.enumerate().resetBus().write(REG.PERADDR, 1), 1, 5).write(REG.PERADDR, 0).setAddress(1)),
  ],
  [
    'enumerated-again-and-again',
    /back to address 0 4 times/,
    ['gamepad'],
    (host) => host.repeat(5, 1, () => host.start().request('80 06 0001 0000 1200')),
  ],
  [
    'drive-status-rejected',
    /3 times/,
    ['drive'],
    (host) =>
      host.enumerate().repeat(3, 1, () => command(host, '12 000000 24 00', 36) && host.request(BULK_ONLY_RESET)),
  ],
  ['never-reset', /not reset it in the 2 s/, ['keyboard'], (host) => host.startChip().sampleBus() && host.wait(2000)],
  [
    'never-reset',
    /has had no reset/,
    ['loopback'],
    (host) => host.startChip().sampleBus() && host.setAddress(1).wait(600),
  ],
  [
    'never-reset',
    /Its hub reported/,
    behindHub,
    (host) => {
      host.enumerate().request('23 03 0800 0100 0000');
      host.wait(110).request('a3 00 0000 0100 0400');
      host.wait(3100);
    },
  ],
  [
    'never-asked',
    /SOFKAENAB is 0/,
    ['keyboard'],
    (host) => host.startChip().sampleBus() && host.write(REG.HCTL, BIT.BUSRST).wait(3100),
  ],
  [
    'no-wait-after-reset',
    /after the bus reset began/,
    ['gamepad'],
    (host) => poll(host.start(2).setAddress(1).configure()),
  ],
  [
    'no-wait-after-reset',
    /after the reset of its hub port began/,
    behindHub,
    (host) => resetPort(host.enumerate(), 2, 16).setAddress(2).wait(600),
  ],
  ['no-wait-after-address', /may take 2 ms/, ['keyboard'], (host) => poll(host.start().setAddress(1, 0).configure())],
  [
    'stale-address',
    /60 of 7\d transactions went to address 1/,
    ['keyboard'],
    (host) => poll(host.enumerate().resetBus().write(REG.PERADDR, 1)),
  ],
  ['no-such-endpoint', /no endpoint 0x82. They have 0x81/, ['keyboard'], (host) => poll(host.enumerate(), 2)],
  ['no-such-endpoint', /0x82/, ['keyboard'], (host) => poll(host.start().setAddress(1).configure(), 2)],
  [
    'wrong-speed',
    /LOWSPEED/,
    ['keyboard'],
    (host) => host.start().setMode(BIT.LOWSPEED, false).readDescriptors().wait(600),
  ],
  ['not-configured', /not been configured/, ['keyboard'], (host) => poll(host.start().setAddress(1).readDescriptors())],
  [
    'setting-not-selected',
    /only in alternate setting 1/,
    ['audio'],
    (host) => host.enumerate().repeat(60, 10, () => host.launch(0x42)),
  ],
  [
    'packet-too-long',
    /had 16 bytes/,
    ['keyboard'],
    (host) => host.enumerate().request('21 09 0002 0000 1000', '00'.repeat(16)) && host.wait(600),
  ],
  [
    'request-stalled',
    /no configuration 2. They have 1/,
    ['keyboard'],
    (host) => poll(host.start().setAddress(1).readDescriptors().configure(2)),
  ],
  ['request-stalled', /no interface 1/, ['keyboard'], (host) => host.enumerate().request('21 0b 0000 0100 0000')],
  [
    'request-stalled',
    /before SET_CONFIGURATION/,
    ['keyboard'],
    (host) => host.start().setAddress(1).readDescriptors().request('21 0b 0000 0000 0000'),
  ],
  [
    'request-stalled',
    /GET_MAX_LUN.*may refuse it/,
    [() => new Drive({ refusesMaxLun: true })],
    (host) => host.enumerate().request('a1 fe 0000 0000 0100') && host.wait(600),
  ],
  [
    'request-not-finished',
    /got only NAK, in 3 tries/,
    ['keyboard'],
    (host) => {
      host.start().simulator.plugged[0].device.nak(0, 10);
      Object.assign(host, { nakTries: 3 }).request('80 06 0001 0000 1200');
      host.wait(600);
    },
  ],
  [
    'descriptor-cut-short',
    /brought 8 of the 18 bytes/,
    ['keyboard'],
    (host) => {
      host.start().setAddress(1).request('80 06 0001 0000 1200', '', 64);
      host.wait(600);
    },
  ],
  [
    'hub-request-to-address-0',
    /no ports until it has an address/,
    ['keyboard', 'mouse'],
    (host) => resetPort(host.enumerate(), 1).request('23 01 1400 0100 0000') && host.wait(600),
  ],
  [
    'address-given-twice',
    /address 2, which the device on hub port 1 still had/,
    behindHub,
    (host) => resetPort(resetPort(host.enumerate(), 1).setAddress(2), 2).setAddress(2),
  ],
  [
    'no-response',
    /has not answered anything/,
    ['mute'],
    (host) => host.start().repeat(3, 200, () => host.readDescriptors()),
  ],
  [
    'no-response',
    /has not answered anything/,
    ['mute'],
    (host) => host.start(2).repeat(3, 200, () => host.readDescriptors()),
  ],
  [
    'stopped-answering',
    /had answered before/,
    ['keyboard'],
    (host) => {
      poll(host.enumerate()).simulator.setFault('mute-device', true);
      poll(host);
    },
  ],
  [
    'endpoint-halted',
    /60 INs in a row/,
    ['keyboard'],
    (host) => poll(host.enumerate()).simulator.plugged[0].device.halt(0x81) && poll(host),
  ],
  ['restarting-device', /left the bus and came back \d times/, ['late-brown-out'], enumerateOnEachAttach],
  [
    'bus-errors',
    /of its \d+ transactions failed \([\d.]+ %\)/,
    [() => new NoisyWire(new Loopback(), { crcError: 0.3 })],
    (host) => poll(Object.assign(host, { tries: 20 }).enumerate(), 2),
  ],
  [
    'over-current',
    /port 1/,
    [() => new Hub({ portFlaws: { 1: 'shorted' } })],
    (host) => resetPort(host.enumerate(), 1),
  ],
  [
    'drive-not-ready',
    /medium not present/,
    [() => new Drive({ units: ['empty'] })],
    (host) => host.enumerate().repeat(3, 100, () => askReady(host)),
  ],
  [
    'drive-not-ready',
    /becoming ready/,
    [() => new Drive({ spinUpUs: Infinity })],
    (host) => host.enumerate().repeat(11, 1000, () => askReady(host)),
  ],
  [
    'drive-not-ready',
    /Unit attention.*stopped asking/,
    ['drive'],
    (host) => host.enumerate().repeat(1, 3100, () => askReady(host)),
  ],
  [
    'drive-command-failed',
    /READ\(10\) LBA 1048576.*failed/,
    ['drive'],
    (host) =>
      host
        .enumerate()
        .repeat(2, 1, () => askReady(host))
        .repeat(1, 600, () => command(host, READ_PAST_THE_END, 512)),
  ],
  [
    'drive-command-hangs',
    /TEST UNIT READY has had no status/,
    ['drive'],
    (host) => host.enumerate().repeat(31, 100, () => host.send(2, wrapper(TEST_UNIT_READY))),
  ],
];

describe.each(MISTAKES)('%s, %s', (id, message, devices, firmware) => {
  test('is the first cause, in the run and in its bare frames', () => {
    const { host, diagnosis } = run(made(devices), firmware);
    expect(ids(diagnosis.causes)[0]).toBe(id);
    for (const { causes, verdict } of [diagnosis, diagnoseWhole(onlyFrames(host.capture))]) {
      expect({ verdict, first: causes[0] }).toMatchObject({
        verdict: 'failed',
        first: { id, message: expect.stringMatching(message) },
      });
      expect(causes[0].next).not.toBe('');
      expect(causes[0].evidence[0].item).toBeLessThan(host.capture.frameCount);
    }
  });
});

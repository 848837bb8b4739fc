// The next step follows from the evidence, so the same failure gets other advice where the evidence differs.
import { expect, test } from 'vitest';
import { BIT, REG } from '../../chip/registers.ts';
import { ids, poll, resetPort, run } from '../../testing/diagnosis-rig.ts';

const hub = ['hub', 'loopback'];
const readHubDescriptor = (host, length) => host.request([0xa0, 6, 0, 0x29, 0, 0, length, 0]);
const powerPort = (host, port) => host.request([0x23, 3, 8, 0, port, 0, 0, 0]);

test.for([
  ['port-not-powered', hub, (host) => readHubDescriptor(host.enumerate(), 2), 'only 2 of the 9 bytes', 'length of 7'],
  ['port-not-powered', hub, (host) => readHubDescriptor(host.enumerate(), 3), 'Nor was any other', 'PORT_POWER'],
  ['port-not-powered', hub, (host) => powerPort(host.enumerate(), 2), 'switched on only 2', 'count from 1'],
  ['never-noticed', hub, (host) => powerPort(host.enumerate(), 1), 'has never polled', 'does not poll'],
  ['never-noticed', hub, (host) => powerPort(host.enumerate(), 1) || poll(host), 'names that port, with 02', 'bitmap'],
  [
    'given-up',
    ['midi'],
    (host) => host.start().setAddress(1).request('80 06 0001 0000 0800') || host.resetBus(),
    'only 8 of the 18 bytes',
    'Read all 18',
  ],
  [
    'given-up',
    ['midi'],
    (host) => {
      host.start().setAddress(1).request('80 06 0001 0000 0800');
      host.request('80 06 0001 0000 1200');
      host.resetBus();
    },
    'configuration descriptor was never asked for',
    'Find what makes',
  ],
  ['given-up', ['midi'], (host) => host.start().setAddress(1).readDescriptors().resetBus(), '0x81 (bulk)', 'looks for'],
  [
    'request-stalled',
    hub,
    (host) => powerPort(host.start().setAddress(1).readDescriptors().configure(0), 1),
    'with the value 0',
    'bConfigurationValue',
  ],
  [
    'request-abandoned',
    ['keyboard'],
    (host) => {
      host.start().write(REG.SUDFIFO, 0x80, 6, 0, 1, 0, 0, 18, 0).launch(0x10);
      host.write(REG.HCTL, BIT.RCVTOG1).launch(0x00, 100);
    },
    'did not read RCVFIFO',
    'RCVDAVIRQ',
  ],
  [
    'request-stalled',
    hub,
    (host) => host.enumerate().repeat(3, 1, () => host.request('80 06 0029 0000 0800')),
    'a class request',
    '0xA0',
  ],
  [
    'unassigned-address',
    ['mouse'],
    (host) => host.start().setAddress(1).readDescriptors().write(REG.PERADDR, 0).request('80 06 0001 0000 0800'),
    'moved the device',
    'reset the device first',
  ],
])('%s with %s (%#)', ([id, devices, firmware, seen, advice]) => {
  const { diagnosis } = run(devices, (host) => {
    firmware(host);
    host.wait(4000);
  });
  expect(diagnosis.causes[0]).toMatchObject({
    id,
    message: expect.stringContaining(seen),
    next: expect.stringContaining(advice),
  });
});

test('a missed detach accounts for the next device’s wait', () => {
  const { diagnosis } = run(['mouse'], (host) => {
    poll(host.enumerate(), 1, 3).simulator.unplug();
    host.read(REG.HRSL);
    poll(host.write(REG.HIRQ, BIT.CONDETIRQ), 1, 150).simulator.plug('mouse');
    poll(host, 1, 300);
  });
  const [{ id, consequences }] = diagnosis.causes;
  expect([id, ids(consequences)]).toEqual(['stale-address', ['never-reset']]);
});

test('polling that stops as another device leaves is put down to its release', () => {
  const { diagnosis } = run(hub, (host) => {
    resetPort(host.enumerate(), 1).setAddress(2).readDescriptors();
    poll(host.write(REG.PERADDR, 1)).simulator.unplug([1]);
    host.wait(5).request('a3 00 0000 0100 0400');
    host.wait(4000);
  });
  expect(diagnosis.remarks.find(({ id }) => id === 'polling-stopped').next).toContain('releases only');
});

test.for([
  ['80 06 0001 1200 0200', ['setup-fields-wrong']],
  ['80 06 0001 0904 1200', []],
  ['80 06 0001 0000 0200', []],
])('the SETUP %s gets the remarks %j', ([setup, remarks]) => {
  const { diagnosis } = run(['gamepad'], (host) => host.enumerate().request(setup));
  expect(ids(diagnosis.remarks)).toEqual(remarks);
});

test('a look at the start of a configuration that has been read whole is no partial read', () => {
  const { diagnosis } = run(['gamepad'], (host) =>
    host.start().setAddress(1).readDescriptors().request('80 06 0002 0000 1000'),
  );
  expect(diagnosis.remarks).toEqual([]);
});

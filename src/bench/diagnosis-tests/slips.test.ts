// Slips of a host that fail no transfer by themselves, and that explain why the expected output never comes.
import { describe, expect, test } from 'vitest';
import { toHex } from '../../base/bytes.ts';
import { BIT, REG } from '../../chip/registers.ts';
import { askReady, command, ids, poll, resetPort, run, wrapper } from '../../testing/diagnosis-rig.ts';

/** As `firmware --expect` ends a run in which the text was not printed. */
function diagnosed(devices, firmware, isExpected) {
  return run(devices, (host) => {
    firmware(host);
    const fact = { kind: 'unprinted', texts: ['ok'], bytes: ['6f6b'] };
    if (isExpected) host.capture.addMark({ timeUs: host.simulator.chip.nowUs, text: '', fact });
  }).diagnosis;
}

const hub = ['hub', 'loopback', 'gamepad'];
const portStatus = (host, port, length = 4) => host.write(REG.PERADDR, 1).request([0xa3, 0, 0, 0, port, 0, length, 0]);
const clearPortFeature = (host, feature) => host.write(REG.PERADDR, 1).request([0x23, 1, feature, 0, 1, 0, 0, 0]);
const readyDrive = (host) => host.enumerate().repeat(3, 1, () => askReady(host));

function write(host, packetAt) {
  readyDrive(host).send(2, wrapper('2a 00 00000001 00 0001 00', 512).replace(' 80 ', ' 00 '));
  for (let packet = 0; packet < 8; packet++) {
    while (host.send(2, toHex(Array.from({ length: 64 }, (_, at) => packetAt(packet, at))))) host.wait(1);
  }
  host.receive(1, 1000);
}

describe('a slip is a remark by itself, and the cause of output that is missing', () => {
  test.for([
    ['malformed-data', ['midi'], (host) => host.enumerate().send(1, '90 92 40 7f')],
    ['malformed-data', ['midi'], (host) => host.enumerate().send(1, '04 f0 7e 7f 06 06 01 00')],
    ['packet-repeated', ['drive'], (host) => write(host, (_, at) => at)],
    ['request-stalled', ['keyboard'], (host) => poll(host.enumerate()).request('80 06 0102 0000 0900')],
    ['host-mode-left', ['keyboard'], (host) => poll(host.enumerate(), 1, 3).write(REG.MODE, 0).wait(2000)],
    ['sndbc-before-data', ['midi'], (host) => poll(host.enumerate()).write(REG.SNDBC, 4).launch(0x21)],
    [
      'endpoint-0-sent-to',
      ['serial'],
      (host) => {
        host.enumerate().send(0, '6f 6b');
        poll(host);
      },
    ],
  ])('%s with %s (%#)', ([id, devices, firmware]) => {
    const alone = diagnosed(devices, firmware, false);
    expect([ids(alone.causes), ids(alone.remarks)[0]]).toEqual([[], id]);
    expect(ids(diagnosed(devices, firmware, true).causes)).toEqual([id]);
  });

  test.for([
    [['midi'], (host) => host.enumerate().send(1, '04 f0 7e 7f 07 06 01 f7 0c c0 05 00 0f f8 00 00 00 00 00 00')],
    [['drive'], (host) => write(host, () => 0)],
    [['drive'], (host) => write(host, (packet, at) => packet + at)],
    [['keyboard'], (host) => poll(host.enumerate()).request('80 06 0903 0904 ff00')],
    [
      ['midi'],
      (host) => {
        host.enumerate().repeat(2, 1, () => host.send(1, '09 90 3c 64'));
        host.write(REG.SNDBC, 4).launch(0x21);
      },
    ],
    [['keyboard'], (host) => host.enumerate().frame([REG.HRSL << 3])],
    [
      ['keyboard'],
      (host) => {
        host.start().write(REG.SUDFIFO, 0, 5, 1, 0, 0, 0, 0, 0).launch(0x10);
        host.write(REG.HCTL, BIT.RCVTOG1).launch(0x00, 100);
        host.write(REG.HIRQ, BIT.RCVDAVIRQ).wait(3).write(REG.PERADDR, 1).readDescriptors();
      },
    ],
    [
      ['hub'],
      (host) => {
        portStatus(poll(host.enumerate()), 1);
        const fact = { kind: 'identity-tested', portPath: [1], sought: [], isShown: true };
        host.capture.addMark({ timeUs: host.wait(1000).simulator.chip.nowUs, text: '', fact });
      },
    ],
  ])('the nearest thing that is right is neither, with %s (%#)', ([devices, firmware]) => {
    const { causes, remarks } = diagnosed(devices, firmware, false);
    expect([...causes, ...remarks]).toEqual([]);
  });
});

describe('the first mistake leads what the host then leaves undone', () => {
  test.for([
    ['host-mode-left', ['keyboard'], (host) => host.startChip().sampleBus() && host.write(REG.MODE, 0)],
    ['no-pull-downs', ['keyboard'], (host) => host.startChip().setMode(BIT.DPPULLDN | BIT.DMPULLDN, false)],
    ['never-addressed', ['keyboard'], (host) => host.start().readDescriptors().resetBus()],
    [
      'port-change-not-cleared',
      hub,
      (host) => resetPort(host.enumerate(), 1).repeat(12, 10, () => portStatus(host, 1)),
    ],
    ['port-status-cut-short', hub, (host) => portStatus(host.enumerate(), 1, 2) || resetPort(host, 1)],
    [
      'request-stalled',
      hub,
      (host) => {
        portStatus(host.enumerate(), 5);
        resetPort(host, 1).repeat(12, 10, () => portStatus(host, 1));
      },
    ],
    [
      'port-disabled',
      hub,
      (host) => {
        clearPortFeature(resetPort(host.enumerate(), 1), 1);
        host.write(REG.PERADDR, 0).request('80 06 0001 0000 1200');
        resetPort(host, 1);
      },
    ],
    [
      'wrong-kind-of-transaction',
      ['midi'],
      (host) => poll(host.enumerate()).simulator.plugged[0].device.nak(0x01, 9) && host.launch(0xa1, 3),
    ],
    [
      'bytes-unread',
      ['loopback'],
      (host) => {
        host.start().write(REG.SUDFIFO, 0x80, 6, 0, 1, 0, 0, 8, 0).launch(0x10);
        host.write(REG.HCTL, BIT.RCVTOG1).launch(0x00, 100);
        host.write(REG.HIRQ, BIT.RCVDAVIRQ).launch(0xa0, 100);
        host.setAddress(1);
      },
    ],
    ['wrapper-mismatch', ['drive'], (host) => command(readyDrive(host), '28 00 00000001 00 0000 00', 512)],
    ['wrapper-mismatch', ['drive'], (host) => command(readyDrive(host), '2a 00 00000001 00 0001 00', 512)],
    [
      'never-addressed',
      ['hub', 'loopback'],
      (host) => {
        resetPort(host.enumerate(), 1).request('80 06 0001 0000 1200');
        host.request('23 01 1400 0100 0000');
        portStatus(host, 1);
        host.receive(1);
      },
    ],
    [
      'no-such-endpoint',
      ['hub'],
      (host) => {
        portStatus(host.enumerate(), 5);
        portStatus(host, 1);
        poll(host, 3);
      },
    ],
    [
      'rcvdavirq-cleared-early',
      ['keyboard'],
      (host) => {
        host.start().write(REG.SUDFIFO, 0x80, 6, 0, 1, 0, 0, 18, 0).launch(0x10);
        host.write(REG.HCTL, BIT.RCVTOG1).launch(0x00, 100);
        host.write(REG.HIRQ, BIT.RCVDAVIRQ).launch(0x00, 100);
        host.write(REG.HIRQ, BIT.RCVDAVIRQ).read(REG.RCVFIFO);
        host.launch(0xa0, 100);
        host.setAddress(1);
      },
    ],
    [
      'stale-address',
      ['loopback'],
      (host) => {
        host.enumerate().simulator.unplug();
        host.wait(5).sampleBus();
        poll(host, 1, 5).wait(1500).simulator.plug('loopback');
        host.wait(200).sampleBus();
        poll(host.resetBus().setAddress(1));
      },
    ],
    ['drive-status-unread', ['drive'], (host) => readyDrive(host).repeat(2, 1, () => host.send(2, wrapper('00')))],
    ['drive-never-read', ['drive'], (host) => command(readyDrive(host), '25', 8)],
    [
      'bytes-unread',
      ['loopback'],
      (host) => {
        host.start().write(REG.SUDFIFO, 0x80, 6, 0, 1, 0, 0, 8, 0).launch(0x10);
        host.write(REG.HCTL, BIT.RCVTOG1).launch(0x00, 100);
        host.read(REG.RCVBC);
        host.write(REG.HIRQ, BIT.RCVDAVIRQ).launch(0x00, 100);
      },
    ],
  ])('%s with %s', ([id, devices, firmware]) => {
    const waitsAfter = (host) => {
      firmware(host);
      host.wait(3500);
    };
    expect(ids(diagnosed(devices, waitsAfter, true).causes)[0]).toBe(id);
  });
});

test('a hub port whose changes are cleared may be read for ever', () => {
  const { remarks, causes } = diagnosed(hub, (host) => {
    resetPort(host.enumerate(), 1).repeat(
      12,
      1,
      () => portStatus(host, 1) || clearPortFeature(host, 20) || clearPortFeature(host, 16),
    );
  });
  expect([...causes, ...remarks]).toEqual([]);
});

test.for([
  ['never-polled', ['keyboard'], (host) => host.enumerate().wait(3500), 'never polled'],
  [
    'polled-too-seldom',
    ['mouse'],
    (host) => host.enumerate().repeat(5, 60, () => host.simulator.plugged[0].device.move(1, 1) ?? host.receive(1)),
    'every 60',
  ],
  [
    'report-descriptor-read-in-part',
    ['mouse'],
    (host) => host.enumerate().request('81 06 0022 0000 1000') || poll(host),
    '16 of the 52',
  ],
  [
    'wrapper-mismatch',
    ['drive'],
    (host) => readyDrive(host).send(2, wrapper('28 00 00000001 00 0001 00', 512).replace(' 0a ', ' 06 ')),
    'has 10 bytes, and its wrapper gives bCBWCBLength as 6',
  ],
  ['nothing-sent', ['serial'], (host) => poll(host.enumerate()), 'is sent nothing'],
  [
    'not-returned',
    ['midi'],
    (host) => poll(host.enumerate().send(1, '14 f0 6f 6b 15 f7 00 00') || host),
    'cable number',
  ],
  [
    'endpoint-0-polled',
    ['keyboard'],
    (host) => host.enumerate().repeat(60, 10, () => host.launch(0x10)),
    'Bit 4 launches a SETUP',
  ],
  [
    'unassigned-address',
    ['loopback'],
    (host) => host.start().write(REG.PERADDR, 1).setAddress(1).wait(600),
    'with PERADDR at 0',
  ],
  [
    'drive-command-failed',
    ['drive'],
    (host) =>
      readyDrive(host).repeat(
        4,
        600,
        () =>
          host.send(2, wrapper('28 00 00000001 00 0001 00', 512)) ||
          (host.receive(1, 1000) && host.request('21 ff 0000 0000 0000')),
      ),
    'the host moved 64',
  ],
])('%s with %s says what to look at', ([id, devices, firmware, words]) => {
  const [cause] = diagnosed(devices, firmware, true).causes;
  expect([cause.id, `${cause.title} ${cause.message} ${cause.next}`]).toEqual([id, expect.stringContaining(words)]);
});

test('a resend whose length is never written is not taken for a packet that is loaded again', () => {
  const { causes } = diagnosed(['serial'], (host) => {
    host.enumerate().simulator.plugged[0].device.nak(0x02, 3);
    host.send(2, '6f 6b');
    host.write(REG.SNDFIFO, 0x6f).launch(0x22);
  });
  expect(causes[0]).toMatchObject({
    id: 'out-not-released',
    message: expect.stringContaining('no length has been written'),
  });
});

test.for([
  [[0xca, 0x04], 'Raise SS#'],
  [[0, 0], 'read RCVBC'],
])('a read of RCVFIFO that goes on with %j is told to "%s"', ([extra, words]) => {
  const { causes } = diagnosed(['mouse'], (host) => {
    host.enumerate().simulator.plugged[0].device.move(1, 1);
    host.launch(0x01);
    host.frame([REG.RCVFIFO << 3, ...new Array(host.read(REG.RCVBC)).fill(0), ...extra]);
    host.read(REG.HIRQ);
  });
  expect(causes[0]).toMatchObject({ id: 'rcvfifo-empty', next: expect.stringContaining(words) });
});

test('input that waits is blamed on the endpoint that has all the firmware’s time', () => {
  const { causes } = diagnosed(
    ['hub', 'gamepad'],
    (host) => {
      clearPortFeature(resetPort(host.enumerate(), 1), 20);
      clearPortFeature(host, 16);
      host.write(REG.PERADDR, 0).setAddress(2).readDescriptors().configure().receive(1);
      host.capture.addMark({
        timeUs: host.wait(1).simulator.chip.nowUs,
        text: '',
        fact: { kind: 'input', portPath: [1] },
      });
      host.write(REG.PERADDR, 1).launch(0x01, 2000);
    },
    true,
  );
  expect(causes[0]).toMatchObject({ id: 'blocked-in-read', message: expect.stringContaining('0x81 of address 1') });
});

test.for([
  ['attach-never-cleared', 0x00],
  ['never-reset', BIT.CONDETIRQ],
])('a handler that writes MODE at each pass gets %s', ([id, cleared]) => {
  const { causes } = diagnosed([], (host) => {
    host.startChip().simulator.plug('keyboard');
    host.wait(1).sampleBus();
    host.wait(2000).repeat(100, 0.3, () => host.read(REG.HIRQ) && host.write(REG.HIRQ, cleared).setMode(BIT.LOWSPEED));
  });
  expect(ids(causes)).toEqual([id]);
});

test('a drive’s reason for refusing a command is part of the cause', () => {
  const { causes } = diagnosed(['drive'], (host) => {
    readyDrive(host).repeat(4, 600, () => {
      host.send(2, wrapper('28 00 00000001 00 0001 00', 512).replace(' 80 ', ' 01 '));
      host.receive(1, 100);
      for (const request of ['21 ff 0000 0000 0000', '02 01 0000 8100 0000', '02 01 0000 0200 0000'])
        host.request(request);
      host.write(REG.HCTL, BIT.SNDTOG0 | BIT.RCVTOG0);
    });
  });
  const failed = [causes[0], ...causes[0].consequences].find(({ id }) => id === 'drive-command-failed');
  expect(failed.message).toContain('bmCBWFlags');
  expect(failed.next).toContain('what the drive names');
});

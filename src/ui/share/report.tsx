// A run as one HTML file with no script and no outside request. React renders it, so text stays text.

import type { ReactNode } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';
import { printable } from '../../base/bytes.ts';
import { formatCount } from '../../base/units.ts';
import { resultWords } from '../../capture/log/result-words.ts';
import type { Words } from '../../capture/log/words.ts';
import { describeStale, describeWhen, rowsOf } from '../../diagnostics/doctor/markdown.ts';
import { describeDescriptors } from '../../usb/describe.ts';
import { type DeviceInfo, deviceTitle, idsOf } from '../../usb/descriptors.ts';
import { identifyDevice } from '../../usb/identify.ts';
import type { Gathered, ReportRow } from '../../worker/bench/share-service.ts';
import ANSWER_STYLE from '../diagnosis/answer.css?raw';
import { Answer } from '../diagnosis/answer.tsx';
import { Outline } from '../widgets/outline.tsx';
import STYLE from './report.css?raw';
import { describePart, figuresOf } from './summary.ts';

const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

type Tone = 'ok' | 'warn' | 'error' | undefined;

const STEP_TONES: Record<string, Tone> = { pass: 'ok', warn: 'warn', fail: 'error' };

export interface ReportContent extends Gathered {
  transactions: number;
  /** Given for a report of one device or of a range. */
  part?: { words: string; isRange: boolean } | undefined;
  /** How the transfers were chosen, in words. */
  chosen: string;
  /** `url` is a data URL. */
  picture: { url: string; caption: string };
}

function Tag({ tone, text }: { tone: Tone; text: string }) {
  return (
    <span className="tag" data-tone={tone}>
      {text}
    </span>
  );
}

function Table({ head, rows }: { head: string[]; rows: ReactNode[][] }) {
  const cells = (row: ReactNode[]) => head.map((name, column) => <td key={name}>{row[column]}</td>);
  return (
    <table>
      <thead>
        <tr>
          {head.map((name) => (
            <th key={name}>{name}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, index) => (
          // biome-ignore lint/suspicious/noArrayIndexKey: it is rendered once
          <tr key={index}>{cells(row)}</tr>
        ))}
      </tbody>
    </table>
  );
}

function toneOf({ result, failed, reportsReset }: Words): Tone {
  if (reportsReset || (result === 'NAK' && !failed)) return undefined;
  return result === 'SUCCESS' && !failed ? 'ok' : 'error';
}

function Transfers({ rows }: { rows: ReportRow[] }) {
  const cells = (row: ReportRow) => [
    <code key="time">{(row.timeUs / 1e6).toFixed(6)}</code>,
    <span key="where">
      <code>{row.where}</code> {printable(row.device)}
    </span>,
    resultWords(row) && <Tag key="result" tone={toneOf(row)} text={resultWords(row)} />,
    <span key="words">
      {printable(row.title)} <code className="muted">{printable(row.more)}</code>
      {row.inferred && <i className="muted"> [inferred: {row.inferred}]</i>}
    </span>,
  ];
  return <Table head={['Time, s', 'Device', 'Result', 'Meaning']} rows={rows.map(cells)} />;
}

function Marks({ marks: { first, count } }: Pick<Gathered, 'marks'>) {
  const rows = first.map(({ timeUs, text }) => [<code key="time">{(timeUs / 1e6).toFixed(6)}</code>, printable(text)]);
  return (
    <>
      <h2>Marks</h2>
      {count > first.length && <p>The first {first.length} are listed.</p>}
      <Table head={['Time, s', 'Mark']} rows={rows} />
    </>
  );
}

/** What the doctor found is among the causes, so only the steps are here. */
function Doctor({ checkUp }: { checkUp: NonNullable<Gathered['doctor']> }) {
  if (!checkUp.report) return <p>The doctor had not finished.</p>;
  const { report, changes, bench } = checkUp;
  return (
    <>
      {changes.length > 0 && (
        <p className="verdict" data-tone="warn">
          {describeStale(changes)}
        </p>
      )}
      <p>
        {bench}. {describeWhen(report, new Date(report.examinedAt).toLocaleString())}
      </p>
      <Table
        head={['Step', 'Result', 'Detail']}
        rows={rowsOf(report).map(({ name, state, detail }) => [
          name,
          <Tag key={name} tone={STEP_TONES[state]} text={state} />,
          detail,
        ])}
      />
    </>
  );
}

function Devices({ devices }: Pick<Gathered, 'devices'>) {
  if (devices.length === 0) return <p>No device gave a descriptor.</p>;
  const seconds = (timeUs: number) => (timeUs / 1e6).toFixed(3);
  const rows = devices.map((info) => [
    info.address,
    info.portPath.join('.'),
    <code key="seen">{`${seconds(info.fromUs)} to ${info.toUs === undefined ? 'the end' : seconds(info.toUs)}`}</code>,
    <code key="id">{idsOf(info.deviceBytes) ?? 'not read'}</code>,
    info.speed,
    printable([deviceTitle(info), ...info.warnings].join('. ')),
    identifyDevice(info).kind,
  ]);
  return <Table head={['Address', 'Hub port', 'Seen, s', 'USB id', 'Speed', 'Device', 'Kind']} rows={rows} />;
}

/** Every level is open, since a printed page cannot be expanded. */
function Descriptors({ info }: { info: DeviceInfo }) {
  const { address, deviceBytes, configurationBytes, strings } = info;
  const nodes = [deviceBytes, ...configurationBytes].flatMap((bytes) => describeDescriptors(bytes, strings));
  const { needs, notes } = identifyDevice(info);
  return (
    <>
      <h3>
        {printable(deviceTitle(info))}, address {address}
      </h3>
      <p>{[needs, ...notes].join(' ')}</p>
      <div className="descriptors">
        <Outline nodes={nodes} openDepth={Infinity} />
      </div>
    </>
  );
}

function Figures({ content }: { content: ReportContent }) {
  return (
    <>
      <dl className="figures">
        {figuresOf(content).map(({ label, value, tone, remark }) => (
          <div key={label} data-tone={tone}>
            <dt>{label}</dt>
            <dd>{value}</dd>
            {remark && <dd className="muted">{remark}</dd>}
          </div>
        ))}
      </dl>
      {content.expectedErrors > 0 && (
        <p className="muted">
          Not counted: {formatCount(content.expectedErrors, 'expected error')}. A drive fails one command to say that it
          has been reset, and the driver’s test packets to address 127 go unanswered.
        </p>
      )}
    </>
  );
}

function Opening({ content: { diagnosis, text, part, causesElsewhere } }: { content: ReportContent }) {
  return (
    <section aria-label="Diagnosis">
      <Answer diagnosis={diagnosis} text={text} onPaper>
        {part && <p className="verdict">{printable(describePart(part.words, part.isRange, causesElsewhere))}</p>}
      </Answer>
    </section>
  );
}

function Body(content: ReportContent) {
  const { meta, doctor, devices, rows, more, failures, marks, chosen, picture } = content;
  return (
    <main>
      <header>Bench report {meta.simulated && <Tag tone="warn" text="Simulated: no hardware was involved" />}</header>
      <h1>{titleOf(content)}</h1>
      <p className="muted">
        {meta.source}
        {meta.startedAt !== undefined && `, recorded from ${new Date(meta.startedAt).toLocaleString()}`}
      </p>
      <p className="notes">{meta.notes}</p>
      <Opening content={content} />
      <h2>The run in figures</h2>
      <Figures content={content} />
      {failures.count > 0 && (
        <>
          <h2>Errors on the bus</h2>
          {content.diagnosis.verdict !== 'failed' && <p>None of these is known to have stopped a device.</p>}
          {failures.count > failures.rows.length && <p>The first {failures.rows.length} are listed.</p>}
          <Transfers rows={failures.rows} />
        </>
      )}
      {marks.count > 0 && <Marks marks={marks} />}
      <h2>Timeline</h2>
      <figure>
        <img src={picture.url} alt="The timeline" />
        <figcaption>{picture.caption}</figcaption>
      </figure>
      <h2>Devices</h2>
      <Devices devices={devices} />
      {doctor && <h2>Doctor</h2>}
      {doctor && <Doctor checkUp={doctor} />}
      <h2>Transfers</h2>
      <p>
        {chosen} {more && `Only the first ${rows.length} are listed.`}
      </p>
      <Transfers rows={rows} />
      {devices.length > 0 && <h2>Descriptors</h2>}
      {devices.map((info, index) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: it is rendered once
        <Descriptors key={index} info={info} />
      ))}
      <footer>
        Made with Hostbench {import.meta.env.HOSTBENCH_VERSION} on {new Date().toLocaleString()}.
      </footer>
    </main>
  );
}

function titleOf({ meta, devices }: ReportContent): string {
  const names = [...new Set(devices.map((info) => printable(deviceTitle(info))))];
  return meta.title || (names.length > 0 && names.length <= 3 ? names.join(', ') : 'USB capture');
}

export function reportHtml(content: ReportContent): string {
  const page = document.implementation.createHTMLDocument(titleOf(content));
  const add = (tag: string, properties: object) =>
    page.head.prepend(Object.assign(page.createElement(tag), properties));
  page.documentElement.lang = 'en';
  add('style', { textContent: STYLE + ANSWER_STYLE });
  add('meta', { name: 'viewport', content: 'width=device-width, initial-scale=1' });
  add('meta', { httpEquiv: 'Content-Security-Policy', content: POLICY });
  const holder = document.createElement('div');
  const root = createRoot(holder);
  flushSync(() => root.render(<Body {...content} />));
  page.body.append(...[...holder.childNodes].map((node) => node.cloneNode(true)));
  root.unmount();
  return `<!doctype html>\n${page.documentElement.outerHTML.replace('<head>', '<head><meta charset="utf-8">')}\n`;
}

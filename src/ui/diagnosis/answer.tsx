// A diagnosis, whatever it was drawn from: the verdict, how far each device got, what stopped it, and what is unknown.
// It knows nothing of the bench or the capture, so the dashboard, a paste and the report all show the same view.

import type { ReactNode } from 'react';
import { printable } from '../../base/bytes.ts';
import { formatCount } from '../../base/units.ts';
import {
  type DeviceAccount,
  type Diagnosis,
  detailOf,
  type Observation,
  UNKNOWN_KIND,
} from '../../capture/diagnosis/diagnosis.ts';
import { diagnosisLines, type TextOptions } from '../../capture/diagnosis/text.ts';
import { usbId } from '../../usb/descriptors.ts';
import { Button } from '../widgets/elements.tsx';
import { copyText } from '../widgets/files.ts';
import './answer.css';
import { EvidenceList, type EvidenceProps } from './evidence.tsx';
import { firstConcern, splitDevices, VERDICT_TONES, verdictWords } from './outline.ts';
import { Stages } from './stages.tsx';

export interface AnswerProps extends EvidenceProps {
  diagnosis: Diagnosis;
  /** The place of a device that was asked about. It and its first cause stand out. */
  about?: number | undefined;
  /** Nothing is collapsed, since a printed page cannot be expanded. */
  onPaper?: boolean;
  /** It goes under the verdict. */
  children?: ReactNode;
}

function Collapsed({ label, onPaper, children }: { label: string; onPaper: boolean | undefined; children: ReactNode }) {
  return (
    <details className="answer-more" open={onPaper}>
      <summary>{label}</summary>
      <div>{children}</div>
    </details>
  );
}

function Part({ label, children }: { label: string; children: ReactNode }) {
  return (
    <div className="answer-part">
      <h4>{label}</h4>
      {children}
    </div>
  );
}

/** What its name leaves unsaid. */
function detailsOf({ name, vendorId, productId, kind, portPath, attachments = [] }: DeviceAccount): string {
  const ids = vendorId !== null && productId !== null && usbId(vendorId, productId);
  const port = portPath?.length && `hub port ${portPath.join('.')}`;
  const isKindNews = kind !== UNKNOWN_KIND && !name.toLowerCase().includes(kind.toLowerCase());
  return [
    isKindNews && kind,
    ids && !name.includes(ids) && ids,
    port,
    attachments.length > 1 && `attached ${attachments.length} times`,
  ]
    .filter(Boolean)
    .join(' · ');
}

function Device({ place, diagnosis, about }: AnswerProps & { place: number }) {
  const device = diagnosis.devices[place];
  if (!device) return null;
  const name = printable(device.name);
  return (
    <article className="answer-device" aria-label={name} data-asked={place === about && diagnosis.devices.length > 1}>
      <h3>
        {name} <span className="muted">{printable(detailsOf(device))}</span>
      </h3>
      <Stages stage={device.stage} />
      {device.statement && <p>{printable(device.statement)}</p>}
    </article>
  );
}

function Devices(props: AnswerProps) {
  const { diagnosis, about } = props;
  const { shown, rest } = splitDevices(diagnosis, about);
  const list = (places: number[]) => places.map((place) => <Device key={place} place={place} {...props} />);
  if (props.onPaper) return list([...diagnosis.devices.keys()]);
  return (
    <>
      {list(shown)}
      {rest.length > 0 && (
        <Collapsed label={formatCount(rest.length, shown.length ? 'more device' : 'device')} onPaper={false}>
          {list(rest)}
        </Collapsed>
      )}
    </>
  );
}

/** It stays the same while a live capture grows, so that what the user has opened stays open. */
function keyOf({ id, device }: Observation, place: number, all: readonly Observation[]): string {
  const earlier = all.slice(0, place).filter((other) => other.id === id && other.device === device);
  return `${id} ${device} ${earlier.length}`;
}

interface CardProps extends AnswerProps {
  of: Observation;
  /** Such as `Cause 2`. One that is listed under a heading has none. */
  label?: string;
  tone?: string;
}

function Card({ of, label, tone, ...props }: CardProps) {
  const { diagnosis, about, onPaper = false, text, onShow, isShown } = props;
  const { id, title, next, likely, evidence, consequences, device } = of;
  const detail = detailOf(of);
  const deviceName = diagnosis.devices.length > 1 ? diagnosis.devices[device ?? -1]?.name : undefined;
  const isAsked = about !== undefined && firstConcern(diagnosis, about)?.root === of;
  return (
    <article className="answer-card" aria-label={id} data-tone={tone} data-asked={isAsked}>
      <div className="answer-head">
        <p>
          {label && <b>{label}</b>} {deviceName && <span>{printable(deviceName)}</span>} <code>{id}</code>
        </p>
        <h3>{printable(title)}</h3>
      </div>
      {detail && <p>{printable(detail)}</p>}
      {evidence.length > 0 && (
        <Part label="Evidence">
          <EvidenceList of={of} onPaper={onPaper} text={text} onShow={onShow} isShown={isShown} />
        </Part>
      )}
      {likely.length > 0 && (
        <Part label="Likely reasons, in order">
          <ol>
            {[...new Set(likely)].map((reason) => (
              <li key={reason}>{printable(reason)}</li>
            ))}
          </ol>
        </Part>
      )}
      {next && (
        <Part label="Try next">
          <p>{printable(next)}</p>
        </Part>
      )}
      {consequences.length > 0 && (
        <Collapsed label={`What followed from it (${consequences.length})`} onPaper={onPaper}>
          {consequences.map((each, place, all) => (
            <Card key={keyOf(each, place, all)} of={each} {...props} />
          ))}
        </Collapsed>
      )}
    </article>
  );
}

export function Answer({ children, ...props }: AnswerProps) {
  const { diagnosis, onPaper } = props;
  const { verdict, summary, causes, remarks, notes, unexamined } = diagnosis;
  const cards = (all: readonly Observation[], tone?: string, name?: string) =>
    all.map((each, place) => {
      const label = name && (all.length > 1 ? `${name} ${place + 1}` : name);
      return <Card key={keyOf(each, place, all)} of={each} label={label} tone={tone} {...props} />;
    });
  return (
    <div className="answer">
      <div className="answer-verdict" role="status" data-tone={VERDICT_TONES[verdict]} data-verdict={verdict}>
        <b>{verdictWords(diagnosis)}</b> <p>{printable(summary)}</p>
      </div>
      {children}
      <Devices {...props} />
      {cards(causes, 'error', 'Cause')}
      {cards(remarks, 'warn', 'Remark')}
      {notes.length > 0 && (
        <Collapsed label={`Notes (${notes.length})`} onPaper={onPaper}>
          {cards(notes)}
        </Collapsed>
      )}
      {unexamined.length > 0 && (
        <Collapsed label={`Not examined (${unexamined.length})`} onPaper={onPaper}>
          <ul>
            {unexamined.map((sentence) => (
              <li key={sentence}>{printable(sentence)}</li>
            ))}
          </ul>
        </Collapsed>
      )}
    </div>
  );
}

/** It copies what `hostbench explain` would print. */
export function CopyAnswer({ diagnosis, text }: { diagnosis: Diagnosis; text: TextOptions }) {
  const copy = () => copyText('The diagnosis', `${diagnosisLines(diagnosis, text).join('\n')}\n`, 'diagnosis.txt');
  return (
    <Button className="quiet" onClick={copy}>
      Copy as text
    </Button>
  );
}

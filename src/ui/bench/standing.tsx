// The diagnosis in the Bench tree: a device's stage, and a cause in a few words. A click on either opens the pane there.
import { printable } from '../../base/bytes.ts';
import { STAGES } from '../../capture/bus/device.ts';
import { openDiagnosis } from '../diagnosis/follow.ts';
import { type Concern, stageWords, treeLineOf } from '../diagnosis/outline.ts';
import type { Standing } from '../diagnosis/standing.ts';
import { Button } from '../widgets/elements.tsx';

export const toneOf = ({ isCause }: Concern) => (isCause ? 'error' : 'warn');

/** One bar for each stage. Without `inWords` it is only the bars, which is enough for a device that works. */
export function StageMeter({ standing: { account, place }, inWords }: { standing: Standing; inWords: boolean }) {
  const { stage } = account;
  const reached = stage === null ? -1 : STAGES.indexOf(stage);
  const label = `Stage: ${stageWords(stage)}`;
  return (
    <Button
      className="bare bench-stage"
      aria-label={label}
      title={`${label}. Open the diagnosis.`}
      onClick={() => openDiagnosis(place)}
    >
      {inWords && stageWords(stage)}
      <span data-known={stage !== null}>
        {STAGES.map((each, rung) => (
          <i key={each} data-reached={rung <= reached} />
        ))}
      </span>
    </Button>
  );
}

interface ConcernLineProps {
  concern: Concern | undefined;
  place?: number | undefined;
  /** The concerns of the chip and of the hubs on the way to this device. */
  above?: readonly (Concern | undefined)[];
}

export function ConcernLine({ concern, place, above = [] }: ConcernLineProps) {
  if (!concern) return null;
  const { words, isEcho } = treeLineOf(concern, above);
  return (
    <Button
      className="bare bench-concern"
      data-tone={toneOf(concern)}
      data-echo={isEcho}
      title={printable(concern.observation.message)}
      onClick={() => openDiagnosis(place)}
    >
      {printable(words)}
    </Button>
  );
}

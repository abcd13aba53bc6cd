// What single traces would have said, gathered for a summary.
import { counted } from '../../io/units.js';
import { REASON_LEADS } from './reasons.js';

const MAX_KEPT = 1000;
const MAX_SHOWN = 20;

export interface Remark {
  note: string;
  packets: number;
  /** The first frame that it is about. */
  frame: number;
}

export class Remarks {
  private readonly byNote = new Map<string, Remark>();

  get all(): Remark[] {
    return [...this.byNote.values()];
  }

  add({ note, packets, frame }: Remark): void {
    const known = this.byNote.get(note);
    if (known) [known.packets, known.frame] = [known.packets + packets, Math.min(known.frame, frame)];
    else if (this.byNote.size < MAX_KEPT) this.byNote.set(note, { note, packets, frame });
  }

  /** The commonest first. */
  notes(): string[] {
    const all = this.all.sort((first, second) => second.packets - first.packets || first.frame - second.frame);
    // A lossy capture gives many reasons for naming nobody, which must not crowd out a rare warning.
    const shown = [true, false].flatMap((isReason) =>
      all
        .filter(({ note }) => Object.values(REASON_LEADS).some((lead) => note.startsWith(lead)) === isReason)
        .slice(0, MAX_SHOWN),
    );
    const notes = shown.map(
      ({ note, packets, frame }) =>
        `Frame ${frame}${packets > 1 ? ` and ${counted(packets - 1, 'other')}` : ''}: ${note}`,
    );
    return all.length > shown.length
      ? [...notes, 'Single packets have more notes; see their traces, or --json without --summary.']
      : notes;
  }
}

// A lab.yaml as a `Lab`: draws, sends the traffic, and asks the questions, until all of them can be answered.
import { join } from 'node:path';
import { LineError, Value } from '../../topology/value.js';
import type { Exercise, ExerciseSetting, Lab } from '../lab.js';
import { VICTIM, writeTopology } from '../labs/scenery/network.js';
import { play } from '../labs/scenery/play.js';
import { numbered, type UnnumberedQuestion } from '../labs/scenery/questions.js';
import { follows } from '../labs/scenery/traces.js';
import { answered } from './answers.js';
import { drawValues, filled, nodeIn } from './draws.js';
import { ARCHIVE_FOLDER, CAPTURE_FILE, type Incident, packetsMeeting, Unsuited } from './packets.js';
import { inFile } from './plan.js';
import type { LabSource } from './source.js';
import { recordingOf, sentPackets } from './traffic.js';

/** If half of all draws suit, one student in a million is left without. A lab that none suits fails within seconds. */
const MOST_DRAWS = 20;
const NO_GUIDE = 'Each worked answer gives the command that finds it.';

/** `plan.ts` has checked that it is text. */
const markdownOf = (value: Value | undefined): string => (typeof value?.content === 'string' ? value.content : '');

async function attempt(source: LabSource, setting: ExerciseSetting, seed: string): Promise<Exercise> {
  const { plan, topology, captures } = source;
  const { folder, scratch, random } = setting;
  if (!plan.root.get('victim') && !topology.nodes.some(({ name }) => name === VICTIM))
    plan.topology.fail(
      `${topology.name} has no node "${VICTIM}"; add "victim: NODE" to say whose capture students get`,
    );
  const named = plan.root.get('victim') ?? new Value(plan.topology.line, VICTIM);
  const drawn = drawValues(plan.draws, topology, named.text('victim'), random);
  const fill = (value: Value | undefined): Value | undefined => value && filled(value, drawn);
  const victim = nodeIn(filled(named, drawn), 'victim', topology);

  // A capture's name is not filled in, so the item keeps the one that it has.
  const traffic = plan.traffic.map((entry) => {
    const pairs = [...entry.entries('traffic')];
    return new Value(
      entry.line,
      new Map(pairs.map(([key, each]) => [key, key === 'capture' ? each : filled(each, drawn)])),
    );
  });
  // The archive shows what `seed` leads to, so the traffic has a seed of its own.
  const packets = sentPackets(traffic, { topology, victim, captures, seed: `${random.uint32()} ${random.uint32()}` });
  const received = await play({
    ...recordingOf(fill(plan.root.get('recording')), topology),
    ...{ topology, packets, scratch, seed, victim, to: victim, force: true },
    out: join(folder, ARCHIVE_FOLDER),
    delivered: join(folder, CAPTURE_FILE),
  });
  if (received.length === 0)
    throw new Unsuited(traffic[0].line, `none of the traffic reaches the victim, ${victim}; send some to it`);

  const incident: Incident = {
    folder,
    topology,
    received,
    senders: new Set(packets.flatMap(({ from }) => from ?? [])),
  };
  for (const { name, frame } of plan.draws) {
    if (!frame) continue;
    const all = await packetsMeeting(incident, filled(frame, drawn), false);
    const clear = all.filter(({ trace, path }) => follows(trace, path));
    drawn.set(name, String(random.pick(clear.length > 0 ? clear : all).trace.packet));
  }
  const questions: UnnumberedQuestion[] = [];
  for (const each of plan.questions)
    questions.push(await answered({ ...each, entry: filled(each.entry, drawn) }, incident));
  await writeTopology(folder, topology);
  const [handout, stretch] = ['handout', 'stretch'].map((key) => markdownOf(fill(plan.root.get(key))));
  const picture = (plan.root.get('picture')?.flag('picture') ?? true) ? topology : undefined;
  return { handout, stretch, picture, questions: numbered(questions) };
}

async function make(source: LabSource, setting: ExerciseSetting): Promise<Exercise> {
  const faults: Unsuited[] = [];
  while (faults.length < MOST_DRAWS) {
    try {
      // A new recording seed gives other false positives, even where nothing is drawn.
      return await attempt(source, setting, `${setting.seed} ${faults.length}`);
    } catch (error) {
      if (!(error instanceof Unsuited)) throw error;
      faults.push(error);
    }
  }
  const countOf = ({ line }: Unsuited): number => faults.filter((fault) => fault.line === line).length;
  const usual = faults.reduce((most, fault) => (countOf(fault) > countOf(most) ? fault : most));
  throw new LineError(usual.line, `none of ${MOST_DRAWS} draws could be answered: ${usual.message}`);
}

export function labOf(source: LabSource): Lab {
  const { name, title, minutes, root } = source.plan;
  const guide = markdownOf(root.get('guide')) || NO_GUIDE;
  return { name, title, minutes, guide, make: (setting) => inFile(source.file, () => make(source, setting)) };
}

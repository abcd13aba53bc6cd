import { eitherChance } from '../../../filter/maths.js';
import { formatChance, formatDuration } from '../../../io/units.js';
import type { Hop, LoggedQuery, Trace } from '../../../trace/explain/result.js';
import type { Question } from '../../lab.js';
import { naming, namingOwner, numbered, type UnnumberedQuestion } from '../scenery/questions.js';
import type { Forgery } from './forgeries.js';
import type { Incident } from './incident.js';
import { chanceOf } from '../scenery/traces.js';

const hopsBetweenRouters = ({ hops }: Trace): Hop[] => hops.filter(({ seenBy }) => seenBy === 'both');

function sightingChance(log: LoggedQuery[], router: string, series: string): number {
  const sightings = log.find((query) => query.router === router)?.sightings;
  return sightings?.find((each) => each.series === series)?.falsePositiveChance ?? 0;
}

function falseBranches({ log, strays }: Forgery): string {
  return strays
    .map(({ after, router, step }) => {
      const asker = log.find((query) => query.router === after);
      return `${after} (step ${asker?.step}) names an \`in\` that leads to ${router}, which answers no at step ${step}`;
    })
    .join('; ');
}

function aboutCapture({ port, captured }: Incident): UnnumberedQuestion[] {
  const { frame, path, trace, log, falseYeses, hostDelayUs } = captured;
  const edgeUs = log.find(({ router }) => router === path[1])?.elapsedUs ?? 0;
  const transitMs = (edgeUs + hostDelayUs) / 1000;
  const hops = hopsBetweenRouters(trace);
  const arrivals = hops.map(({ to, toInterface }) => sightingChance(log, to, `${toInterface} in`));
  const anyChance = arrivals.reduce(eitherChance);
  return [
    {
      text: `If \`victim\` replies to the packet to port ${port}, which host gets the reply?`,
      points: 1,
      answer: { kind: 'word', value: trace.sourceOwner ?? '' },
      hint: 'The victim has no trace to go by, only what is written in the packet.',
      mistakes: naming([path[0]], 'That host sent the packet, but a reply goes to the address that it claimed.'),
      working: `A reply goes to the source address. Frame ${frame} claims ${trace.source}, which belongs to ${trace.sourceOwner}.`,
    },
    {
      text: 'Which path did the packet really take? Name every node, from the host that sent it to `victim`.',
      points: 1,
      answer: { kind: 'sequence', value: path },
      hint: 'The log runs from the victim backwards. The path runs the way that the packet did.',
      mistakes: namingOwner(trace.sourceOwner),
      working: `The trace prints it: ${path.join(' > ')}.`,
    },
    {
      text:
        'In the log of its trace, on which interfaces did a router give a false yes, whether `in` or `out`? Write each ' +
        'as `router:interface`, such as `r7:eth3`, and nothing more.',
      points: 3,
      answer: { kind: 'set', value: falseYeses },
      hint: 'A packet enters a router once, and leaves it once. A no is never wrong.',
      working: `The yeses that no hop uses are on ${falseYeses.join(', ')}; ${falseBranches(captured)}.`,
    },
    {
      text: 'How long did the packet take from the host that sent it to `victim`? Answer in milliseconds, to one decimal.',
      points: 2,
      answer: { kind: 'number', value: transitMs, absolute: 0.05, unit: 'ms' },
      hint: 'Elapsed stops at the last router, since hosts are not asked. One link is still missing.',
      mistakes: [
        {
          answer: { kind: 'number', value: edgeUs / 1000, absolute: 0.05, unit: 'ms' },
          hint: "That is Elapsed at the first router. The sender's own link is still missing.",
        },
      ],
      working:
        `Elapsed is ${formatDuration(edgeUs)} at ${path[1]}, and the link from ${path[0]} adds ` +
        `${formatDuration(hostDelayUs)}: ${transitMs} ms.`,
    },
    {
      text:
        "Take the hops between two routers on that path, and suppose that the receiver's `in` were each one's only " +
        'witness. What is the chance that at least one of those filters says yes to a packet that it never saw? ' +
        'Give two significant digits.',
      points: 2,
      answer: { kind: 'number', value: anyChance, relative: 0.1 },
      hint: 'Work out the chance that all say no, and take that from 1. Leave out the false `in`, and the one from the host.',
      working:
        `1 − ${arrivals.map((chance) => `(1 − ${formatChance(chance)})`).join('')} = ${formatChance(anyChance)}. ` +
        `With both witnesses it is ${formatChance(hops.map(chanceOf).reduce(eitherChance))}.`,
    },
  ];
}

function aboutLog({ logged }: Incident): UnnumberedQuestion[] {
  const { path, trace, log } = logged;
  const [weakest] = hopsBetweenRouters(trace).sort((first, second) => chanceOf(second) - chanceOf(first));
  const said = (router: string, series: string): string =>
    `${router} \`${series}\` (${formatChance(sightingChance(log, router, series))})`;
  const steps = log.map(({ after, router, elapsedUs }) => `${after} leads to ${router} (${formatDuration(elapsedUs)})`);
  return [
    {
      text: 'Which source address did the packet of `torn-log.txt` claim? Write it with dots.',
      points: 1,
      answer: { kind: 'address', value: trace.source ?? '' },
      hint: 'Each byte of the key is two hexadecimal digits, and the first byte is number 0.',
      working: `Bytes 12 to 15 of the key are \`${log[0].key.slice(24, 32)}\`, or ${trace.source}.`,
    },
    {
      text: 'Restore the To column of `torn-log.txt`: name the router of each row, from top to bottom.',
      points: 3,
      answer: { kind: 'matching', value: log.map(({ router }) => router), labels: log.map(({ step }) => `1.${step}`) },
      hint: "Each `in` leads to one later row: the one whose Elapsed is greater by that link's delay.",
      working: `${steps.join('; ')}.`,
    },
    {
      text: 'Which path did that packet take? Name every node, from the host that sent it to `victim`.',
      points: 3,
      answer: { kind: 'sequence', value: path },
      hint: 'Leave out the routers that said no, and look for the `in` whose link comes from a host.',
      mistakes: [
        ...namingOwner(trace.sourceOwner),
        ...naming(
          logged.strays.map(({ router }) => router),
          'You have named a router that said no, and a no is never wrong.',
        ),
      ],
      working: `${falseBranches(logged)}. That leaves ${path.join(' > ')}.`,
    },
    {
      text:
        'Of the hops between two routers on that path, take the least sure. What is its chance of being a false ' +
        'positive? Give two significant digits.',
      points: 2,
      // Each factor is printed to two digits, and so may be 5 % off.
      answer: { kind: 'number', value: chanceOf(weakest), relative: 0.15 },
      hint: "Such a hop has two witnesses: one router's `out` and the next one's `in`. Both would have to be wrong.",
      working:
        `The largest product is ${said(weakest.from, `${weakest.fromInterface} out`)} × ` +
        `${said(weakest.to, `${weakest.toInterface} in`)} = ${formatChance(chanceOf(weakest))}.`,
    },
  ];
}

export function questionsOn(incident: Incident): Question[] {
  return numbered([...aboutCapture(incident), ...aboutLog(incident)]);
}

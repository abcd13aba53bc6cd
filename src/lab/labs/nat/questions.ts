import { formatDuration, formatTime, SECOND_US } from '../../../io/units.js';
import { formatAddress } from '../../../topology/address.js';
import type { Question } from '../../lab.js';
import { namingOwner, numbered, type UnnumberedQuestion } from '../scenery/questions.js';
import type { Claim } from './claims.js';
import type { Incident } from './incident.js';
import { linkBetween } from './network.js';
import { MINUTE_US } from './traffic.js';

const timeOfDay = (timeUs: number): string => formatTime(timeUs).slice(11, 19);

function aboutOuterNat({ network: { inner, outer }, probes, holder, trace }: Incident): UnnumberedQuestion[] {
  const { translated, hidden } = probes;
  const between = trace.transforms[1].before.source;
  return [
    {
      text:
        `The packet to port ${translated.port} could not keep its source port, because an earlier packet had taken ` +
        'it. Which frame of `victim.pcap` is that earlier packet? Give its number.',
      points: 2,
      answer: { kind: 'number', value: holder.frame },
      hint: 'Which port did the sender choose? The packet that came first kept it, and `--port` matches source ports too.',
      working:
        `${translated.from} chose port ${translated.sourcePort}. \`--port ${translated.sourcePort}\` finds frame ` +
        `${holder.frame}, from ${holder.path[0]}.`,
    },
    {
      text:
        `The owner of the public address looks up the packet to port ${hidden.port} in that NAT's own log. Which ` +
        'inside address does the log give for it?',
      points: 1,
      answer: { kind: 'address', value: between },
      hint: 'A NAT knows only what a packet said when it arrived there.',
      working: `${outer} got it from ${between}, which is no host: it is the outside address of ${inner}.`,
    },
  ];
}

function aboutClock({ network: { inner }, probes: { hidden }, errorUs, guessUs }: Incident): UnnumberedQuestion[] {
  const seconds = errorUs / SECOND_US;
  const missedBy = `${formatDuration(Math.abs(errorUs - guessUs))} ${errorUs > guessUs ? 'later' : 'earlier'}`;
  const reading = timeOfDay(hidden.timeUs + errorUs);
  return [
    {
      text: 'By how many seconds does the wrong clock run ahead of the others? Give a negative number if it runs behind.',
      points: 3,
      answer: { kind: 'number', value: seconds, absolute: 0.5, unit: 's' },
      hint: '"Earlier" and "later" are counted from your guess, not from the true time. Try guesses of both signs.',
      working:
        `With \`--clock-offset ${inner}=${guessUs / MINUTE_US}min\` the trace finds the packet ` +
        `${missedBy} than expected, and proposes \`${inner}=${seconds}s\`.`,
    },
    {
      text:
        "That router's operator will search its own log, which is stamped by its own clock. At what time will the " +
        `packet to port ${hidden.port} be there? Write it as HH:MM:SS.`,
      points: 2,
      answer: { kind: 'word', value: reading },
      hint: 'The table of hops gives true times. What does a clock that runs ahead show at that moment?',
      working: `It reached ${inner} at ${timeOfDay(hidden.timeUs)}. Adding ${seconds} s gives ${reading}.`,
    },
  ];
}

function aboutSender({ network: { inner }, probes: { hidden }, trace }: Incident): UnnumberedQuestion[] {
  const source = formatAddress(hidden.source);
  return [
    {
      text: `Which host sent the packet to port ${hidden.port}?`,
      points: 1,
      answer: { kind: 'word', value: hidden.from },
      hint: 'An inside address can be forged like any other. Go by the interfaces.',
      mistakes: namingOwner(trace.sourceOwner),
      working: `The corrected trace begins at ${hidden.from}, although the address belongs to ${trace.sourceOwner}.`,
    },
    {
      text: 'Which source address did that packet have when it left that host?',
      points: 1,
      answer: { kind: 'address', value: source },
      hint: 'It was translated more than once, and it need not be the address that the topology gives the host.',
      working: `The first transform, at ${inner}, begins with ${source}.`,
    },
    {
      text: 'Which source port did it have then?',
      points: 1,
      answer: { kind: 'number', value: hidden.sourcePort },
      hint: 'Each NAT may change the port. Take the transforms in the order in which the packet met them.',
      working: `${inner} changed port ${hidden.sourcePort} to ${trace.transforms[0].after.sourcePort}.`,
    },
  ];
}

function aboutGap({ network, probes: { hidden, entering } }: Incident, claims: Claim[]): UnnumberedQuestion[] {
  const { topology, paths, gap, silent } = network;
  const [first, middle, last] = gap;
  const [near, far, shortcut] = [gap, [middle, last], [first, last]].map(([from, to]) =>
    linkBetween(topology, from, to),
  );
  const extraMs = (near.delayUs + far.delayUs - shortcut.delayUs) / 1000;
  const unseen = [...paths.values()].filter(
    (path) => path.includes(last) && path.slice(1, path.indexOf(last)).every((router) => silent.includes(router)),
  );
  // The link from the first router to the last goes round the middle one.
  const remaining = unseen.filter((path) => path.includes(first) || !path.includes(middle));
  return [
    {
      text:
        `Routers forward along the route of least total \`cost\`. How much longer did the packet to port ${hidden.port} ` +
        'really take than the printed path would? Answer in milliseconds, to one decimal.',
      points: 2,
      answer: { kind: 'number', value: extraMs, absolute: 0.05, unit: 'ms' },
      hint: 'One hop was seen by nobody. Look in topology.yaml for another way between its ends, and compare costs, then delays.',
      working:
        `By ${middle} the cost is ${near.cost} + ${far.cost}, and the link from ${first} to ${last} costs ` +
        `${shortcut.cost}. The delays are ${formatDuration(near.delayUs)} + ${formatDuration(far.delayUs)} against ` +
        `${formatDuration(shortcut.delayUs)}: ${extraMs} ms more.`,
    },
    {
      text: `Which hosts could have sent the packet to port ${entering.port}? Name them all, in any order.`,
      points: 1,
      answer: { kind: 'set', value: unseen.map(([host]) => host) },
      hint: 'Not every candidate is a host. Which could reach the printed path without passing a router that records?',
      working:
        `The trace ends at ${last}, and every recording router around the gap says no. That leaves the hosts of ` +
        `${[...new Set(unseen.map(([, router]) => router))].join(', ')}. It was ${entering.from}, but no record shows that.`,
    },
    {
      text: 'Which of the claims of step 6 do the records prove? Give their letters, in any order.',
      points: 3,
      answer: { kind: 'set', value: claims.filter(({ isProved }) => isProved).map(({ letter }) => letter) },
      hint: 'One witness is enough for a link, and its ends. Can you tell a story that fits the log, and makes the claim false?',
      working: claims
        .map(({ letter, isProved, reason }) => `(${letter}) is ${isProved ? 'proved' : 'open'}: ${reason}.`)
        .join(' '),
    },
    {
      text:
        `Suppose that ${middle} had been recording too, and had said no to the packet to port ${entering.port}. Going by ` +
        'the links alone, which hosts could then have sent it? Name them all, in any order.',
      points: 2,
      answer: { kind: 'set', value: remaining.map(([host]) => host) },
      hint: 'A no rules out only the hosts that have no way round that router. Costs are not evidence.',
      working:
        `${first} has its own link to ${last}, so only the hosts that must cross ${middle} are ruled out. That leaves ` +
        `the hosts of ${[...new Set(remaining.map(([, router]) => router))].join(', ')}.`,
    },
  ];
}

export function questionsOn(incident: Incident, claims: Claim[]): Question[] {
  return numbered([
    ...aboutOuterNat(incident),
    ...aboutClock(incident),
    ...aboutSender(incident),
    ...aboutGap(incident, claims),
  ]);
}

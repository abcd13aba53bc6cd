import { formatChance } from '../../../io/units.js';
import type { Random } from '../../../random/random.js';
import type { Question } from '../../lab.js';
import { naming, numbered, type UnnumberedQuestion } from '../scenery/questions.js';
import { ROUNDING } from './examples.js';
import type { Incident } from './incident.js';
import { chanceOf } from '../scenery/traces.js';

function aboutChances({ traces, origins, bystander, fork }: Incident): UnnumberedQuestion[] {
  const named = origins.reduce((sum, { packets }) => sum + packets, 0);
  const branchChance = fork.branch.reduce((product, hop) => product * chanceOf(hop), 1);
  const factors = fork.branch.map((hop) => `${hop.from} > ${hop.to} (${formatChance(chanceOf(hop))})`);
  return [
    {
      text: "Over all the flood's packets, how many times is a host named as the origin of a packet that it did not send?",
      points: 1,
      answer: { kind: 'number', value: named - traces.length },
      hint: 'You need not know who is guilty. How many of the origins of one packet are true?',
      working: `The origins' counts add up to ${named}, and each of the ${traces.length} packets has one true origin.`,
    },
    {
      text:
        `Suppose that ${fork.supposed} sent frame ${fork.frame}. What was the chance that the filters would also show ` +
        `the path from ${fork.other}? Give two significant digits.`,
      points: 2,
      answer: { kind: 'number', value: branchChance, relative: fork.branch.length * ROUNDING },
      hint: 'Hops that the packet really took are certain to be shown. Each of the others needs its own false positive.',
      working: `Only these hops are off the path from ${fork.supposed}: ${factors.join(' × ')} = ${formatChance(branchChance)}.`,
    },
    {
      text:
        `Suppose that ${bystander.host} sent none of the flood. From its filter's chance, how many of the flood's ` +
        'packets would you expect to name it? Give one decimal.',
      points: 2,
      answer: { kind: 'number', value: bystander.expected, relative: ROUNDING },
      hint: "Find the chance of this host's own hop in any trace that names it. How many packets are looked up in that filter?",
      working:
        `All ${traces.length} packets cross ${bystander.router}, and the hop from ${bystander.host} has a chance of ` +
        `${formatChance(bystander.chance)}: ${bystander.expected.toFixed(1)}. The summary shows ${bystander.named}.`,
    },
  ];
}

function aboutAttackers({ attackers, traces, origins, lookalikes, weak }: Incident): UnnumberedQuestion[] {
  const hosts = attackers.map(({ host }) => host);
  const proofs = hosts.map((host) => {
    const alone = traces.filter((trace) => trace.origins.join() === host);
    return `${host} in ${alone.length} (such as frame ${alone[0].packet})`;
  });
  const counts = attackers.map(
    ({ host, flood }) =>
      `${host} is named ${origins.find(({ origin }) => origin === host)?.packets} times and sent ${flood}`,
  );
  return [
    {
      text: 'Which hosts sent flood packets? Name them all, in any order.',
      points: 1,
      answer: { kind: 'set', value: hosts.toSorted() },
      hint: 'The true origin is never left out of a trace. Which traces leave you no choice? Check the small counts too.',
      mistakes: naming(
        origins.map(({ origin }) => origin).filter((origin) => !hosts.includes(origin)),
        'You have named a host that only false branches lead to. Does any trace name it alone?',
      ),
      working: `These are the only origin of some packets: ${proofs.join(', ')}. No other host ever is.`,
    },
    {
      text: 'Rank those hosts by the packets that they sent, the strongest first.',
      points: 1,
      answer: { kind: 'sequence', value: hosts },
      hint: 'Leave out the hosts that the summary does not support.',
      working: `${counts.join('; ')}.`,
    },
    {
      text:
        'An operator cuts off every host that is named at least as often as the weakest attacker. Which innocent ' +
        'hosts are cut off?',
      points: 2,
      answer: { kind: 'set', value: lookalikes.map(({ origin }) => origin) },
      hint: "Compare the counts in the summary's two tables of hosts. A host with the same count is cut off too.",
      working:
        `${weak.host} is named ${weak.named.length} times. Of the innocent, ` +
        `${lookalikes.map(({ origin, packets }) => `${origin} has ${packets}`).join(', ')}.`,
    },
  ];
}

function aboutProof({ attackers, spared, weak, disputed }: Incident): UnnumberedQuestion[] {
  return [
    {
      text:
        `Who sent each of frames ${disputed.map(({ trace }) => trace.packet).join(', ')}? Name one host for each, ` +
        'in that order.',
      points: 2,
      answer: {
        kind: 'matching',
        value: disputed.map(({ sender }) => sender),
        labels: disputed.map(({ trace }) => String(trace.packet)),
      },
      hint: 'The path with the lower chance need not be the true one. Use what the whole flood has told you.',
      working: disputed
        .map(({ trace, sender }) => `Frame ${trace.packet} names ${trace.origins.join(', ')}; only ${sender} attacks.`)
        .join(' '),
    },
    {
      text: 'Given that only the hosts of q4 attacked, how many packets can have come from nobody but the weakest of them?',
      points: 2,
      answer: { kind: 'number', value: weak.certain.length },
      hint: 'Read every trace that names that host. Some of the other origins there can now be ruled out, and some cannot.',
      working:
        `${weak.host} is named by ${weak.named.length} packets, and alone by ${weak.alone.length}. No other attacker ` +
        `is named in frames ${weak.certain.join(', ')}.`,
    },
    {
      text: 'Which routers carried none of the flood? Name them all, in any order.',
      points: 2,
      answer: { kind: 'set', value: spared },
      hint: 'A false branch can put a router on a path. For each attacker, find a packet that has only one path.',
      working: `The true paths are ${attackers.map(({ path }) => path.join(' > ')).join('; ')}.`,
    },
  ];
}

function aboutHiding({ traces, origins }: Incident, sent: number): UnnumberedQuestion {
  const alone = origins.reduce((sum, count) => sum + count.alone, 0);
  const chance = (1 - alone / traces.length) ** sent;
  return {
    text:
      `Suppose that one more host had sent just ${sent} flood packets, each as likely to grow a false origin as a packet ` +
      'picked at random from this flood. What is the chance that no packet would name that host alone? Give three ' +
      'significant digits.',
    points: 3,
    answer: { kind: 'number', value: chance, relative: 0.05 },
    hint: "What share of the flood's packets have more than one origin? The host stays hidden only if all of its own do.",
    working: `${alone} of ${traces.length} packets have one origin, so (1 − ${alone}/${traces.length})^${sent} = ${chance.toPrecision(3)}.`,
  };
}

export function questionsOn(incident: Incident, random: Random): Question[] {
  return numbered([
    ...aboutChances(incident),
    ...aboutAttackers(incident),
    ...aboutProof(incident),
    aboutHiding(incident, random.between(2, 4)),
  ]);
}

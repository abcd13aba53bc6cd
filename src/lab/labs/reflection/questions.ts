import type { Random } from '../../../random/random.js';
import type { Mistake, Question } from '../../lab.js';
import { VICTIM } from '../scenery/network.js';
import { naming, numbered, type UnnumberedQuestion } from '../scenery/questions.js';
import type { Incident } from './incident.js';
import { lanOf, pathBetween } from './network.js';

/** The wrong ends of a reflected reply, where the right one is `forger`. */
function misblamed({ network }: Incident, forger: string, neighbourHint: string): Mistake[] {
  const { name, gateway, members } = lanOf(network, forger);
  const neighbours = members.map(({ host }) => host).filter((host) => host !== forger);
  return [
    ...naming(network.reflectors, 'That is a reflector. It sent replies, but only because it was asked. Who asked?'),
    ...naming([VICTIM], 'The request bears the address of `victim`, but that is the forgery. Where did it enter?'),
    ...naming(neighbours, neighbourHint),
    ...naming([name, gateway], 'That only passed the request on. Name a host behind it.'),
  ];
}

function aboutOneReply(incident: Incident): UnnumberedQuestion[] {
  const { network, first } = incident;
  const { frame, requestPath, replyPath, requestOnly } = first;
  const servers = [...network.reflectors, network.trusted].sort();
  return [
    {
      text: 'An operator has only `plain/`, and blocks every origin that it names. Which hosts are blocked? Name them all.',
      points: 1,
      answer: { kind: 'set', value: servers },
      hint: 'Trace all the packets in `plain`, and read the table of origins. The operator spares none of them.',
      mistakes: naming(
        [network.lone, network.open, network.masked, ...network.framed],
        'You have named a host that sent no packet to `victim`, so `plain` cannot lead to it.',
      ),
      working: `The summary's origins are ${servers.join(', ')}. Each used its own address, and none is a forger.`,
    },
    {
      text: `Which host sent the request that frame ${frame} answers?`,
      points: 2,
      answer: { kind: 'word', value: network.open },
      hint: "Trace that frame in `linked`, and read the start of the request's path.",
      mistakes: misblamed(
        incident,
        network.open,
        "That host only shares the forger's LAN. The router kept the MAC address that this request came from.",
      ),
      working: `The request took ${requestPath.join(' > ')}, with the address of \`victim\` as its source.`,
    },
    {
      text: `Which routers carried that request, but not the reply in frame ${frame}? Name them all, in any order.`,
      points: 2,
      answer: { kind: 'set', value: requestOnly },
      hint: 'Lay the two paths side by side. Hosts are not routers.',
      mistakes: naming(replyPath.slice(1, -1), 'You have named a router that carried the reply. Leave those out.'),
      working: `The reply took ${replyPath.join(' > ')}. Of the request's routers, that leaves ${requestOnly.join(', ')}.`,
    },
  ];
}

function aboutTotals({ network, replies, honestByServer }: Incident, linkMbps: number): UnnumberedQuestion[] {
  const { trusted, reflectors } = network;
  const lost = reflectors.flatMap((server) => honestByServer.get(server) ?? []);
  const lostCount = lost.reduce((sum, count) => sum + count);
  const gains = replies.reflectors.map(({ node, bytes, requestBytes }) => ({ node, gain: bytes / requestBytes }));
  const [best, ...worse] = gains.sort((first, second) => second.gain - first.gain);
  const rate = (value: number): Mistake['answer'] => ({ kind: 'number', value, relative: 0.03 });
  return [
    {
      text: 'Which server sent `victim` nothing but honest replies?',
      points: 1,
      answer: { kind: 'word', value: trusted },
      hint: 'Compare the origins of q1 with the table of reflectors.',
      mistakes: naming(reflectors, 'That server did no wrong, but some of the requests that it answered were forged.'),
      working: `${trusted} is an origin in q1, and is not among the reflectors.`,
    },
    {
      text: 'Suppose that `victim` had blocked just the reflectors. How many replies that it really asked for would it have lost?',
      points: 2,
      answer: { kind: 'number', value: lostCount },
      hint: 'The table of origins in `plain` counts all that a server sent. The table of reflectors counts only a part.',
      mistakes: [
        {
          answer: { kind: 'number', value: replies.honest },
          hint: 'That is all the honest replies. Some came from a server that is not blocked.',
        },
      ],
      working:
        `Of ${replies.honest} honest replies, ${honestByServer.get(trusted)} came from ${trusted}. ` +
        `The reflectors sent the other ${lost.join(' + ')} = ${lostCount}.`,
    },
    {
      text:
        `A forger wants ${linkMbps} Mbit/s of replies to reach \`victim\`, and uses only the reflector that amplifies ` +
        'most. How many Mbit/s of requests must it send? Count IP bytes, and give three significant digits.',
      points: 2,
      answer: rate(linkMbps / best.gain),
      hint: 'Amplification is reply bytes divided by request bytes. The table of reflectors has both.',
      mistakes: [
        { answer: rate(linkMbps * best.gain), hint: 'Amplification lets the forger send less than arrives, not more.' },
        ...worse.map(({ gain }) => ({
          answer: rate(linkMbps / gain),
          hint: 'Another reflector amplifies more. The table is in order of replies, not of amplification.',
        })),
      ],
      working: `${best.node} amplifies ${best.gain.toFixed(2)} times, so ${linkMbps} ÷ ${best.gain.toFixed(2)} = ${(linkMbps / best.gain).toPrecision(3)}.`,
    },
  ];
}

function aboutLan(incident: Incident): UnnumberedQuestion[] {
  const { network, second } = incident;
  const { lone, open, masked, framed } = network;
  const [home, hideout] = [lanOf(network, open), lanOf(network, masked)];
  const suspects = home.members.map(({ host }) => host).sort();
  const seat = (host: string): string => {
    const { mac, port } = lanOf(network, host).members.find((each) => each.host === host) ?? {};
    return `${host} (${mac}, ${port})`;
  };
  return [
    {
      text: 'Had the routers kept no MAC addresses, which hosts could have sent the request of q2? Name them all.',
      points: 1,
      answer: { kind: 'set', value: suspects },
      hint: 'The first router would know only the interface. In `topology.yaml`, who can send a frame to that one?',
      mistakes: naming([home.name, home.gateway], 'Name only hosts. A switch or a router just passes frames on.'),
      working: `The request reached ${home.gateway} from ${home.name}, whose hosts are ${suspects.join(', ')}.`,
    },
    {
      text: 'Which forger in the summary would have been named even without MAC addresses?',
      points: 1,
      answer: { kind: 'word', value: lone },
      hint: 'Look up the link of each in `topology.yaml`. What is at its other end?',
      mistakes: naming([open, ...framed], 'That host shares its LAN, so only a MAC address sets it apart.'),
      working: `${lone} is alone on its link to ${network.paths.get(lone)?.[1]}, so the interface is proof enough.`,
    },
    {
      text: 'Which of the hosts that the summary calls forgers does `switches.log` clear? Name them all.',
      points: 3,
      answer: { kind: 'set', value: framed },
      hint: "Find each one's MAC address and port in `topology.yaml`. Where was that MAC address during the flood?",
      mistakes: [
        ...naming(
          [open],
          "You have cleared a host whose MAC address was on its own port all through the flood. Check the moves' times.",
        ),
        ...naming([lone], 'You have cleared a host that is on no switch. The log says nothing about it.'),
      ],
      working:
        `All through the flood, ${hideout.name} had ${framed.map(seat).join(' and ')} on another port. ` +
        `The MAC address of ${seat(open)} also moved, but was back before the flood began.`,
    },
    {
      text: `From which host's port did the request behind frame ${second.frame} really come? Name the host.`,
      points: 2,
      answer: { kind: 'word', value: masked },
      hint: 'The trace gives a MAC address its name. The log gives that address a port, and the topology gives the port a host.',
      mistakes: [
        ...naming(framed, 'The trace names that host for its MAC address, which any neighbour can write in a frame.'),
        ...misblamed(
          incident,
          masked,
          'That is a neighbour on the right LAN, but the frame did not come from its port.',
        ),
      ],
      working: `The trace names ${seat(second.requestPath[0])}, whose MAC address was then on the port of ${seat(masked)}.`,
    },
  ];
}

function aboutFilter({ network }: Incident): UnnumberedQuestion {
  const { open, shielded, filter } = network;
  const way = pathBetween(network, open, shielded);
  const at = way.indexOf(filter);
  return {
    text: 'Some of the requests in `seized.pcap` never reached their server. Which router dropped them?',
    points: 2,
    answer: { kind: 'word', value: filter },
    hint: 'Trace them forward from the host of q2, and look for the packets that were not delivered.',
    mistakes: [
      ...naming(way.slice(1, at), 'That router saw them arrive, and saw them leave too.'),
      ...naming(way.slice(at + 1), 'They were on their way there, but did not get so far.'),
    ],
    working: `Those for ${shielded} took ${way.slice(0, at + 1).join(' > ')}. ${filter} has them \`in\`, and not \`out\`.`,
  };
}

export function questionsOn(incident: Incident, random: Random): Question[] {
  return numbered([
    ...aboutOneReply(incident),
    ...aboutTotals(incident, 50 * random.between(4, 40)),
    ...aboutLan(incident),
    aboutFilter(incident),
  ]);
}

import { DEFAULT_DIGEST_BYTES } from '../../../digest/key.js';
import { formatDuration, formatTime, SECOND_US } from '../../../io/units.js';
import { lettersFor, type Question } from '../../lab.js';
import { START_US } from '../scenery/captures.js';
import { naming, namingOwner, numbered, type UnnumberedQuestion } from '../scenery/questions.js';
import { BESIDE_THE_POINT, BROKEN, REWRITTEN } from './bundles.js';
import { chunkAt, type Witness } from './damage.js';
import type { Incident } from './incident.js';
import { CARD_DIGITS, CARD_LABEL } from './orders.js';

/** IPv4's and UDP's. */
const HEADER_BYTES = 28;

const wordsOf = ({ router, series }: Witness): string[] => [router, ...series.split(' ')];

function aboutArchive({ orders, forged, wipe }: Incident): UnnumberedQuestion[] {
  const { page, frame, otherWitness } = wipe;
  const chunks = `${chunkAt(page.start)} and ${chunkAt(page.end - 1)}`;
  return [
    {
      text: 'Whose page was wiped? Give the router, the interface and the direction, as in `r7 eth0 in`.',
      points: 2,
      answer: { kind: 'sequence', value: wordsOf(page) },
      hint: 'One page was changed, and yet two chunks are damaged. Where must that page lie?',
      working: `Chunks ${chunks} of ${page.router} are damaged, and just one page is in both, of \`${page.series}\`.`,
    },
    {
      text: 'When did that page begin? Answer in seconds after 09:00:00, to three decimals.',
      points: 1,
      answer: {
        kind: 'number',
        value: (page.startUs - START_US) / SECOND_US,
        absolute: 0.001,
        unit: 's',
        since: '09:00:00',
      },
      hint: 'The times in brackets are those of the whole segment. Each page has its own.',
      working: `Both faults name \`${page.series} at ${formatTime(page.startUs)}\`.`,
    },
    {
      text:
        `The wiped page was one of two witnesses to a hop of frame ${frame}. Which is the other? Give the router, ` +
        'the interface and the direction.',
      points: 2,
      answer: { kind: 'sequence', value: wordsOf(otherWitness) },
      hint: 'A link has two ends, each with its own name, and what goes out at one comes in at the other.',
      working:
        `The link at ${page.router} \`${page.series}\` has ${otherWitness.router} \`${otherWitness.series}\` at its ` +
        `other end, and the table of hops says that ${otherWitness.router} alone saw that hop.`,
    },
    {
      text: `Going by the archive alone, which hosts may have sent frame ${forged.frame}? Name them all, and no others.`,
      points: 2,
      answer: { kind: 'set', value: orders.suspects },
      hint: 'Where does the path end, and what did the routers beyond that answer? Then read `links` in topology.yaml.',
      working:
        `The path ends in a gap at ${orders.edge}, whose segment was removed. No router around it saw the packet go ` +
        `to it, which leaves its own hosts: ${orders.suspects.join(', ')}.`,
    },
  ];
}

function aboutBundles({ orders, forged, keys, bundles }: Incident): UnnumberedQuestion[] {
  const { lookalike, twin, edge, scapegoat } = orders;
  const digits = lookalike.card.slice(0, DEFAULT_DIGEST_BYTES - HEADER_BYTES - CARD_LABEL.length);
  return [
    {
      text:
        'Five bundles fail with no key. Name them in the order of what their forgers changed: (a) only the claims; ' +
        '(b) only the claims and the checksum; (c) those, and took out a page that said yes; (d) those, and cleared ' +
        "the bits of a page that said yes; (e) made new records, and copied the operator's signature onto them.",
      points: 3,
      answer: { kind: 'matching', value: BROKEN.map((role) => bundles[role]), labels: lettersFor(BROKEN) },
      hint: 'Take each forgery down the list of checks in step 3, and see which is the first to stop it.',
      working:
        `${bundles.edited} does not match its checksum; an answer in ${bundles.mended} is not what its records show; ` +
        `${bundles.omitted} has a chunk left out; a chunk of ${bundles.wiped} is not the one that was sealed; and the ` +
        `signature of ${bundles.pasted} is not valid.`,
    },
    {
      text: 'Which bundles pass with no key, and yet hold records that anyone could have made up? Name them all, and no others.',
      points: 2,
      answer: { kind: 'set', value: REWRITTEN.map((role) => bundles[role]) },
      hint: 'Anyone can compute a hash, and anyone can make a key. What can only the operator do?',
      working:
        `Both pass with no key and blame ${scapegoat}. With the operator's, ${bundles.resigned} is signed by another ` +
        `key, and ${bundles.unsigned} is not signed.`,
    },
    {
      text:
        `Three bundles pass with the operator's key, and still do not show who sent frame ${forged.frame} of your ` +
        'capture. Name them in this order: (a) it is about a packet with other bytes; (b) it is about the same bytes, ' +
        'sent at another time; (c) it is about the right packet, and proves no origin.',
      points: 3,
      answer: {
        kind: 'matching',
        value: BESIDE_THE_POINT.map((role) => bundles[role]),
        labels: lettersFor(BESIDE_THE_POINT),
      },
      hint: 'Frame numbers, addresses and ports can all agree. Compare the key under the log and the time with your own trace.',
      working:
        `The frame has the key \`${keys.forged}\`, at ${formatTime(forged.timeUs)}. ${bundles.lookalike} has another ` +
        `key; ${bundles.twin} asks about ${formatDuration(twin.timeUs - orders.forged.timeUs)} later; and ` +
        `${bundles.gap} ends in the gap at ${edge}.`,
    },
    {
      text:
        `The packet of q7 (a) is a true order, whose payload is \`${CARD_LABEL}\` and ${CARD_DIGITS} digits. Write as ` +
        'many of those digits as its bundle discloses, without spaces.',
      points: 2,
      answer: { kind: 'number', value: Number(digits) },
      hint: 'Skip both headers in the key of that bundle, not in the key of your own trace, and read the rest as text.',
      working:
        `From byte ${HEADER_BYTES}, the key of ${bundles.lookalike} is \`${keys.lookalike.slice(2 * HEADER_BYTES)}\`, ` +
        `or \`${CARD_LABEL}${digits}\`.`,
    },
    {
      text: `Which one bundle would you hand to a judge, to show who sent frame ${forged.frame}?`,
      points: 1,
      answer: { kind: 'word', value: bundles.sound },
      hint: 'It needs the right signer, the right packet, the right time, and a path with no gap.',
      working: `Only ${bundles.sound} is the operator's, has the frame's key and time, and reaches an origin.`,
    },
    {
      text: `Which host does the evidence support accusing of sending frame ${forged.frame}?`,
      points: 2,
      answer: { kind: 'word', value: forged.path[0] },
      hint: 'Do not count how often each host is blamed. One bundle that holds outweighs any number that do not.',
      mistakes: [
        ...namingOwner(lookalike.from),
        ...naming([twin.from], 'That host sent the same bytes, but at another time.'),
        ...naming([scapegoat], "No bundle that passes with the operator's key blames that host."),
      ],
      working:
        `${bundles.sound} proves ${forged.path.join(' > ')}. ${lookalike.from} only owns the source address, ` +
        `${twin.from} sent the later copy, and ${scapegoat} was framed.`,
    },
  ];
}

export function questionsOn(incident: Incident): Question[] {
  return numbered([...aboutArchive(incident), ...aboutBundles(incident)]);
}

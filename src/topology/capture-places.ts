// The `captures` of our own format: where each file was taken.
import { interfaceIndex, nodeIndex } from './lookup.js';
import type { CapturePlace, LinkEnd, Topology } from './model.js';
import { atLine, type Value } from './value.js';

/** `r1`, `r1:eth0`, or a mapping where the names hold colons themselves. */
function readPlace(topology: Topology, value: Value, what: string): NonNullable<CapturePlace['at']> {
  if (value.isMapping) value.allowOnly(['node', 'interface'], `${what} ("r1:eth0" takes no space)`);
  const text = value.isMapping ? value.need('node', what).text('node') : value.text(what);
  const isWhole = value.isMapping || topology.nodes.some(({ name }) => name === text);
  const [name, ...rest] = isWhole ? [text] : text.split(':').map((each) => each.trim());
  const port = value.isMapping ? value.get('interface')?.text('interface') : rest.join(':') || undefined;
  return atLine(value.line, () => {
    const node = nodeIndex(topology, name);
    return port === undefined ? { node } : { node, interface: interfaceIndex(topology, node, port) };
  });
}

function readEnd(topology: Topology, value: Value, what: string): LinkEnd {
  const { node, interface: at } = readPlace(topology, value, what);
  return at === undefined ? value.fail(`${what} needs an interface, as in r1:eth0`) : { node, interface: at };
}

export function readCapturePlace(topology: Topology, item: Value): CapturePlace {
  if (!item.isMapping) item.fail('a capture must be a mapping such as {file: a.pcap, at: "r1:eth0"}');
  item.allowOnly(['file', 'part', 'at', 'direction', 'for', 'across', 'mirror'], 'a capture');
  const [part, at, direction, others, across, mirror] = ['part', 'at', 'direction', 'for', 'across', 'mirror'].map(
    (key) => item.get(key),
  );
  const readPair = (pair: Value): [LinkEnd, LinkEnd] => {
    const [near, far, ...more] = pair.list('across').map((end) => readEnd(topology, end, 'across'));
    return far && more.length === 0 ? [near, far] : pair.fail('across takes pairs, as in [["r1:eth0", "r2:eth1"]]');
  };
  return {
    file: item.need('file', 'a capture').text('file'),
    ...(part && { part: part.read('part', (text) => (/^\d+$/.test(text) ? Number(text) : text)) }),
    ...(at && { at: readPlace(topology, at, 'at') }),
    ...(direction && { direction: direction.choice('direction', ['in', 'out'] as const) }),
    ...(others && { for: others.oneOrMore('for').map((end) => readEnd(topology, end, 'for')) }),
    ...(across && { across: across.list('across').map(readPair) }),
    ...(mirror && { mirror: mirror.flag('mirror') }),
  };
}

// ROUTER.IFACE.pcap, for names that `record` binds to that interface and no other.
import { InputError } from '../io/errors.js';
import type { LinkEnd, Topology } from '../topology/model.js';

const MAX_NAME_BYTES = 255;
const NOT_ON_WINDOWS = /[\\:*?"<>|]/;

export interface CaptureName extends LinkEnd {
  fileName: string;
}

/** By each way in which `record` lets a file spell a name, the items that have it. */
function bySpelling(items: readonly { name: string }[]): Map<string, number[]> {
  const spellings = new Map<string, number[]>();
  items.forEach(({ name }, at) => {
    for (const each of new Set([name, name.replaceAll('/', '_'), name.replaceAll('/', '-')])) {
      spellings.set(each, [...(spellings.get(each) ?? []), at]);
    }
  });
  return spellings;
}

function faultOf(fileName: string): string | undefined {
  if (fileName.startsWith('.')) return 'would be hidden';
  if (Buffer.byteLength(fileName) > MAX_NAME_BYTES) return `is over ${MAX_NAME_BYTES} bytes long`;
  if (fileName !== fileName.normalize()) return 'has accents as separate marks';
  if (process.platform === 'win32' && NOT_ON_WINDOWS.test(fileName)) return 'has a character that Windows forbids';
  return undefined;
}

/** One for each interface of each router that records. */
export function captureNames({ nodes }: Topology): CaptureName[] {
  const nodeSpellings = bySpelling(nodes);

  /** `record` prefers the longest node's name that starts a file's, and leaves out what starts with a host's. */
  const rivalNode = (node: number, fileName: string): number | undefined => {
    for (const { index } of fileName.matchAll(/[._-]/g)) {
      const rival = nodeSpellings.get(fileName.slice(0, index))?.find((other) => other !== node);
      if (rival === undefined) continue;
      if (index >= nodes[node].name.length) return rival;
      if (index === fileName.indexOf('.') && nodes[rival].kind !== 'router') return rival;
    }
    return undefined;
  };

  return nodes.flatMap(({ name: router, interfaces, records }, node) => {
    if (!records) return [];
    const spellings = bySpelling(interfaces);
    return interfaces.map(({ name }, at): CaptureName => {
      const fileName = `${router}.${name}.pcap`.replaceAll('/', '_');
      const otherNode = rivalNode(node, fileName);
      const otherInterface = spellings.get(name.replaceAll('/', '_'))?.find((other) => other !== at);
      let fault = faultOf(fileName);
      if (otherNode !== undefined) fault ??= `could be taken for a capture of "${nodes[otherNode].name}"`;
      if (otherInterface !== undefined) fault ??= `also stands for "${interfaces[otherInterface].name}"`;
      if (fault === undefined) return { node, interface: at, fileName };
      throw new InputError(
        `cannot write a capture of interface "${name}" on "${router}": the file name ${fileName} ${fault}; ` +
          'rename the router or the interface in the topology',
      );
    });
  });
}

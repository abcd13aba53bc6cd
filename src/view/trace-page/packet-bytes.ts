// A packet's bytes, field by field, with those that its key leaves out shaded.
import { IpLayout, Protocol } from '../../digest/ip-layout.js';
import { keyEnd, maskedFields, type MaskName } from '../../digest/masks.js';
import { counted } from '../../io/units.js';
import { markup, type Content } from './markup.js';
import type { Sample } from './samples.js';

/** Names and lengths in hexadecimal digits, from the start of a header. Masked fields are named by masks.ts. */
type Header = readonly (readonly [name: string, digits: number])[];

const header = (fields: Record<string, number>): Header => Object.entries(fields);
const PORTS = { 'source port': 4, 'dest. port': 4 };
const ICMP = header({ type: 2, code: 2, checksum: 4 });
// RFC 791 §3.1 and RFC 8200 §3.
const IP_HEADERS = {
  4: header({
    ...{ version: 1, IHL: 1, TOS: 2, length: 4, ID: 4, fragment: 4, TTL: 2, protocol: 2, checksum: 4 },
    ...{ source: 8, destination: 8 },
  }),
  6: header({ version: 1, class: 2, flow: 5, length: 4, 'next header': 2, hops: 2, source: 32, destination: 32 }),
};
// RFC 9293 §3.1, RFC 768, RFC 792 and RFC 4443 §2.1.
const TRANSPORT_HEADERS: Partial<Record<number, Header>> = {
  [Protocol.tcp]: header({ ...PORTS, sequence: 8, ack: 8, 'offset, flags': 4, window: 4, checksum: 4, urgent: 4 }),
  [Protocol.udp]: header({ ...PORTS, length: 4, checksum: 4 }),
  [Protocol.icmp]: ICMP,
  [Protocol.icmpv6]: ICMP,
};
const IPV4_NAMES: Partial<Record<MaskName, string>> = { 'traffic class': 'TOS', 'hop limit': 'TTL' };

interface Field {
  name: string;
  isMasked?: boolean;
}

/** The field that each hexadecimal digit belongs to, as far as the key goes. */
function fieldsByDigit(packet: IpLayout, digestBytes: number): Field[] {
  const fields = new Array<Field>(2 * keyEnd(packet, digestBytes)).fill({ name: 'data' });
  const fill = (byte: number, parts: Header = []): number =>
    parts.reduce((at, [name, digits]) => (fields.fill({ name }, at, at + digits), at + digits), 2 * byte);
  fill(0, IP_HEADERS[packet.version]);
  fill(packet.payloadAt, [['fragment header', 2 * (packet.dataAt - packet.payloadAt)]]);
  if (packet.fragmentOffset === 0) fill(packet.dataAt, TRANSPORT_HEADERS[packet.protocol]);
  if (packet.protocol === Protocol.tcp && packet.hasHeader(13)) {
    fill(packet.dataAt + 20, [['TCP options', 8 * (packet.bytes[packet.dataAt + 12] >> 4) - 40]]);
  }
  for (const { name, startBit, endBit } of maskedFields(packet, digestBytes)) {
    const shown = (packet.version === 4 && IPV4_NAMES[name]) || name;
    fields.fill({ name: shown, isMasked: true }, startBit / 4, endBit / 4);
  }
  return fields;
}

export function packetBytes({ bytes, totalBytes }: Sample, digestBytes: number): Content {
  if (!bytes) return false;
  const packet = new IpLayout();
  if (packet.read(bytes, 0, bytes.length, totalBytes) !== 'ok') {
    return markup`<p>Its extension headers run past the ${counted(bytes.length, 'byte')} that were kept to show.</p>`;
  }
  const hex = Buffer.from(bytes).toString('hex');
  const fields = fieldsByDigit(packet, digestBytes).slice(0, hex.length);
  const starts = [...fields.keys()].filter((at) => fields[at] !== fields[at - 1]);
  const items = starts.map((start, at) => {
    const { name, isMasked } = fields[start];
    const digits = hex.slice(start, starts[at + 1] ?? fields.length).replace(/\B(?=(..)+$)/g, ' ');
    const aloud = isMasked && markup`<span class="unseen"> (masked)</span>`;
    return markup`<li class="${isMasked && 'masked'}"><code>${digits}</code> <small>${name}${aloud}</small></li>`;
  });
  const restBytes = totalBytes - fields.length / 2;
  return markup`<ol class="bytes">${items}</ol>
<p class="aside">Routers may change the <span class="masked">shaded</span> fields, so those are masked. The rest is the
key that routers are asked about.${restBytes > 0 && ` Not shown: the last ${counted(restBytes, 'byte')}.`}</p>`;
}

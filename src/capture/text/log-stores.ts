// Finds Suricata's events in what a log store exports. Each store nests them its own way, so all the JSON is searched.

/** The event itself, or a flattened one, as in `suricata.eve.packet` and `data_packet`. */
const PACKET_KEY = /(^|[._])packet$/;
/**
 * Where Logstash, Graylog, journald, Elastic, Splunk, Wazuh, Docker, Loki and Google keep a log's line as text. No
 * other string is parsed, since a sender could write an event of its own into a payload or a user agent.
 */
const LINE_KEY = /^(message|event\.original|_raw|full_log|log|line|values|textPayload)$/i;
/** A store's own time, for an event that has lost Suricata's. */
const STORE_TIME_KEYS = ['@timestamp', 'timestamp', '_time'];

export interface LoggedPacket {
  /** In base64. */
  packet: string;
  /** Suricata's, and the nearest of the store's. */
  timestamp?: string;
  storeTime?: string;
  linkType?: number;
  source?: string;
}

/** Stands for a line that the store has cut short. Being no base64, it is reported as a damaged event. */
const TORN: LoggedPacket = { packet: '?' };

type Fields = Record<string, unknown>;

const isFields = (value: unknown): value is Fields => typeof value === 'object' && value !== null;

/** Elasticsearch's `fields` puts every value in an array, and Wazuh writes numbers as strings. */
const single = (value: unknown): unknown => (Array.isArray(value) ? (value as unknown[])[0] : value);

function textOf(value: unknown): string | undefined {
  const text = single(value);
  return typeof text === 'string' ? text : undefined;
}

/** Most of a log is flows and protocol records, which need no parsing. The quote is escaped inside a string. */
export const mayHoldPacket = (json: string): boolean => /packet\\*"/.test(json);

function ownPackets(fields: Fields, storeTime: string | undefined): LoggedPacket[] {
  return Object.keys(fields).flatMap((key) => {
    const packet = PACKET_KEY.test(key) ? textOf(fields[key]) : undefined;
    if (packet === undefined) return [];
    const beside = (name: string): unknown => fields[key.replace(/packet$/, name)];
    const info = beside('packet_info');
    const stated = single(isFields(info) ? info.linktype : beside('packet_info.linktype'));
    const linkType = typeof stated === 'number' || typeof stated === 'string' ? Number(stated) : undefined;
    return [{ packet, timestamp: textOf(beside('timestamp')), storeTime, linkType, source: textOf(beside('pkt_src')) }];
  });
}

/** A record may hold one event several times, parsed and as text. The copy with the most exact time stands for all. */
function withoutCopies(groups: LoggedPacket[][]): LoggedPacket[] {
  const exactness = (group: LoggedPacket[]): number => group.at(0)?.timestamp?.length ?? 0;
  const hasWhole = groups.some((group) => group.some((each) => each !== TORN));
  const seen = new Set<string>();
  return groups
    .filter((group) => !hasWhole || group.some((each) => each !== TORN))
    .sort((first, second) => exactness(second) - exactness(first))
    .flatMap((group) => {
      const fresh = group.filter(({ packet }) => !seen.has(packet));
      for (const { packet } of fresh) seen.add(packet);
      return fresh;
    });
}

function packetsInLine(line: string, storeTime: string | undefined): LoggedPacket[] {
  try {
    // Syslog's words may come first.
    return packetsIn(JSON.parse(line.slice(line.indexOf('{'), line.lastIndexOf('}') + 1)), '', storeTime);
  } catch {
    return [TORN];
  }
}

/** `key` is the name under which `value` was found. */
export function packetsIn(value: unknown, key = '', outerTime?: string): LoggedPacket[] {
  if (Array.isArray(value)) return value.flatMap((each) => packetsIn(each, key, outerTime));
  if (typeof value === 'string' && LINE_KEY.test(key) && mayHoldPacket(value)) return packetsInLine(value, outerTime);
  if (!isFields(value)) return [];
  const storeTime = STORE_TIME_KEYS.map((name) => textOf(value[name])).find(Boolean) ?? outerTime;
  // What lies deeper in an event is the sender's words, such as `mqtt.publish.message`.
  const names = Object.keys(value).filter(
    (name) => !('event_type' in value) || name === 'event' || LINE_KEY.test(name),
  );
  const inner = names.map((name) =>
    packetsIn(value[name], key === 'event' && name === 'original' ? 'event.original' : name, storeTime),
  );
  return withoutCopies([...inner, ownPackets(value, storeTime)]);
}

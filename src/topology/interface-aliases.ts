// containerlab lets a link name an interface as the node's own system does. Linux, and so tcpdump, has another name
// for it. The rules are those under "Interface naming" for each kind at containerlab.dev/manual/kinds.

type Rule = [kinds: RegExp, alias: RegExp, linuxName: (numbers: string[]) => string];

/** Data ports are eth1, eth2, … in order. */
const countedFrom =
  (first: number): Rule[2] =>
  ([port]) =>
    `eth${Number(port) - first + 1}`;

const JUNOS = /^(?:ge|xe|et)-0\/0\/(\d+)$/;

const RULES: Rule[] = [
  [/^(nokia_)?srl(inux)?$/, /^ethernet-(\d+)\/(\d+)(?:\/(\d+))?$/, (numbers) => `e${numbers.join('-')}`],
  [/srsim$/, /^(\d+)\/(?:(x\d+)\/)?(\d+)\/(?:(c\d+)\/)?(\d+)$/, (numbers) => `e${numbers.join('-')}`],
  [/(sros|aoscx|ftosv)$/, /^(?:ethernet ?)?1\/1\/(\d+)$/, countedFrom(1)],
  [/cjunosevolved$/, JUNOS, countedFrom(-3)],
  [/(vmx|vqfx|vsrx|vjunos\w+)$/, JUNOS, countedFrom(0)],
  [/(csr|csr1000v|c8000v)$/, /^Gi(?:gabitEthernet)? ?(\d+)$/, countedFrom(2)],
  [/(vios|ftdv)$/, /^Gi(?:gabitEthernet)? ?(?:0\/)?(\d+)$/, countedFrom(0)],
  [/cat9kv$/, /^Gi(?:gabitEthernet)? ?1\/0\/(\d+)$/, countedFrom(1)],
  [/xrv(9k)?$/, /^(?:Gi|GigabitEthernet|Te|TenGigE|TenGigabitEthernet) ?0\/0\/0\/(\d+)$/, countedFrom(0)],
  [/(n9kv|veos|pan|panos)$/, /^Et(?:hernet)? ?1\/(\d+)$/, countedFrom(1)],
  [/iol$/, /^(?:e|Ethernet) ?(\d+)\/(\d+)$/, ([slot, port]) => `eth${4 * Number(slot) + Number(port)}`],
  [/^fortinet_/, /^port(\d+)$/, countedFrom(2)],
  [/^(vr-)?(ros$|mikrotik_)/, /^ether(\d+)$/, countedFrom(2)],
  [/^(open|free)bsd$/, /^(?:vio|vtnet)(\d+)$/, countedFrom(1)],
  [/^f5_/, /^1\.(\d+)$/, countedFrom(1)],
  [/cumulusvx$/, /^swp(\d+)$/, countedFrom(1)],
];

/** Undefined for a name that is no alias on that kind of node. */
export function linuxNameOf(kind: string, name: string): string | undefined {
  for (const [kinds, alias, linuxName] of RULES) {
    const match = kinds.test(kind) ? alias.exec(name) : null;
    if (match) return linuxName(match.slice(1).filter(Boolean));
  }
  return undefined;
}

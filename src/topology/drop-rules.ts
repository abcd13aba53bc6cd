// A router's `drop` key, in our own format.
import { parseDuration } from '../io/units.js';
import { formatPrefix, networkOf, parsePrefix } from './address.js';
import { checkLimit } from './limits.js';
import { DROP_PROTOCOLS, type DropRule, type TopologyNode } from './model.js';
import { atLine, type Value } from './value.js';

/** Each packet is tried against every rule. */
const MAX_RULES = 1000;
const EXAMPLE = '{protocol: udp, port: 53}';

function readRule(body: Value): DropRule {
  if (!body.isMapping) body.fail(`a drop rule must be a mapping such as ${EXAMPLE}`);
  body.allowOnly(['protocol', 'port', 'sourcePort', 'source', 'destination', 'after'], 'a drop rule');
  // An empty field is refused, since ignoring it would make the rule drop more than was meant.
  for (const [key, value] of body.entries('a drop rule')) {
    if (value.empty) value.fail(`${key} is empty in a drop rule; give it a value, or leave it out`);
  }
  const rule: DropRule = {};
  const protocol = body.get('protocol')?.choice('protocol', DROP_PROTOCOLS);
  if (protocol) rule.protocol = protocol;
  for (const key of ['port', 'sourcePort'] as const) {
    const port = body.get(key);
    if (protocol === 'icmp') port?.fail(`ICMP has no ports; leave ${key} out`);
    if (port) rule[key] = port.wholeNumber(key, 0, 65535);
  }
  for (const key of ['source', 'destination'] as const) {
    const prefix = body.get(key)?.read(key, parsePrefix);
    if (prefix) rule[key] = formatPrefix(networkOf(prefix));
  }
  if (rule.source && rule.destination && rule.source.includes(':') !== rule.destination.includes(':'))
    body.fail('no packet has a source and a destination of different IP versions; write a rule for each version');
  const afterUs = body.get('after')?.read('after', parseDuration);
  if (afterUs !== undefined && afterUs < 0) body.fail("after is negative; it counts from the replay's first packet");
  if (afterUs !== undefined) rule.afterUs = afterUs;
  if (Object.keys(rule).length === 0) body.fail(`a drop rule is empty; say what it drops, as in ${EXAMPLE}`);
  return rule;
}

export function readDropRules(node: TopologyNode, list: Value | undefined): void {
  if (!list) return;
  if (node.kind !== 'router') list.fail(`a ${node.kind} cannot filter packets; give "drop" to a router`);
  const rules = list.oneOrMore('drop');
  atLine(list.line, () => checkLimit(rules.length, MAX_RULES, 'drop rules on one router'));
  if (rules.length > 0) node.drop = rules.map(readRule);
}

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cases, run } from '../cases.js';

const { path, lan, gap } = cases();

function pageOf(words, packet) {
  const file = path('trace.html');
  const [trace] = run(...words, '--packet', packet, '--html', file, '--json').json().traces;
  return { trace, html: readFileSync(file, 'utf8') };
}

test('the page gives the port and the MAC address that a packet entered by', () => {
  const { trace, html } = pageOf(lan(), 2);
  const [{ router, interface: port, mac }] = trace.entries;
  expect(mac).toMatch(/^(\w\w:){5}\w\w$/);
  expect(html.match(/It entered at [^<]*/g)).toEqual([`It entered at ${router} ${port}, from ${mac}.`]);
});

test('it gives the port when nobody is named, too', () => {
  const { trace, html } = pageOf(gap(), 1);
  expect(trace).toMatchObject({ origins: [], entries: [{ router: 'r1' }] });
  expect(html).toContain(`It entered at r1 ${trace.entries[0].interface}`);
});

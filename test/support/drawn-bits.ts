// Compares the filters that a trace page draws with an archive's files, read from docs/formats.md with nothing of src/.
import { createHmac } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { blake3 } from '@noble/hashes/blake3.js';
import { expect } from 'vitest';
import xxhash from 'xxhash-wasm';

const WORD = 0xffffffffn;

function pagesIn(file) {
  const body = readFileSync(file);
  const entryBytes = body.toString('latin1', 0, 4) === 'BTS1' ? 40 : 46;
  return Array.from({ length: body.readUInt32LE(12) }, (_, index) => {
    const entry = body.subarray(56 + index * entryBytes).subarray(0, entryBytes);
    const offset = entry.readUInt32LE(28);
    return {
      router: body.readUInt32LE(4),
      startUs: entry.readDoubleLE(0),
      series: entry.readUIntLE(12, 3),
      hashes: entry[15],
      bits: entry.readUInt32LE(20),
      setBits: entry.readUInt32LE(24),
      salt: entry.readBigUInt64LE(32),
      label: entryBytes > 40 ? entry.readUIntLE(40, 6) : 0,
      bitAt: (bit) => (body[offset + (bit >> 3)] >> (bit & 7)) & 1,
    };
  }).filter(({ bits, hashes }) => bits > 0 && hashes > 0);
}

async function digestOf({ hash, secret }, key) {
  const bytes = Buffer.from(secret, 'hex');
  if (hash === 'xxh64') return (await xxhash()).h64Raw(key, bytes.readBigUInt64LE(0));
  const digest = hash === 'blake3' ? blake3(key, { key: bytes }) : createHmac('sha256', bytes).update(key).digest();
  return Buffer.from(digest).readBigUInt64LE(0);
}

function positionsIn({ salt, hashes, bits }, digest) {
  const [low, high, width] = [(digest ^ salt) & WORD, (digest ^ salt) >> 32n, WORD / BigInt(hashes)];
  return Array.from({ length: hashes }, (_, index) => {
    let x = (low + BigInt(index) * (high | 1n)) & WORD;
    x = ((x ^ (x >> 16n)) * 0x21f0aaadn) & WORD;
    x = ((x ^ (x >> 15n)) * 0x735a2d97n) & WORD;
    return Number(((BigInt(index) * width + ((x * width) >> 32n)) * BigInt(bits)) >> 32n);
  });
}

/** Runs in the browser. Presses each page's button, and reads the bits off the shapes that are drawn. */
function drawnPages() {
  const cells = (svg, columns) =>
    ['.zeros', '.ones']
      .flatMap((selector, value) =>
        [
          ...svg
            .querySelector(selector)
            .getAttribute('d')
            .matchAll(/M(\d+) (\d+)/g),
        ].map(([, x, y]) => [+x + columns * y, value]),
      )
      .sort(([first], [second]) => first - second)
      .map(([, value]) => value)
      .join('');
  return [...document.querySelectorAll('#filter .pages button')].map((button) => {
    button.click();
    const page = document.querySelector('#filter .page');
    const whole = page.querySelector('.whole');
    const items = [...page.querySelectorAll('[data-position]')];
    return {
      ...page.dataset,
      whole: whole ? cells(whole, +whole.dataset.columns) : undefined,
      positions: items.map(({ dataset }) => +dataset.position),
      values: items.map(({ dataset }) => +dataset.value),
      markers: [...page.querySelectorAll(':is(.whole, .overview) .marker')].map((each) => +each.textContent),
      neighbours: items.map((item) => cells(item, 0)),
    };
  });
}

/**
 * Steps through the packet that Playwright's `page` shows, from before its first query, and checks every page that can
 * be picked against the archive in `folder`. Returns, for each query, its answer and the pages that were drawn.
 */
export async function expectDrawnBits(page, folder) {
  const { settings, topology } = JSON.parse(readFileSync(join(folder, 'manifest.json'), 'utf8'));
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.seg'));
  const stored = files.flatMap((name) => pagesIn(join(folder, name)));
  const answers = await page.$$eval('.beside:not([hidden]) .query', (all) => all.map(({ classList }) => classList[1]));
  expect(answers.length).toBeGreaterThan(0);
  expect(await page.content()).not.toContain(settings.secret.slice(0, 16));

  const queries = [];
  for (const answer of answers) {
    await page.locator('#next').click();
    const pages = await page.evaluate(drawnPages);
    for (const drawn of pages) {
      const digest = await digestOf(settings, Buffer.from(drawn.key, 'hex'));
      const alike = stored.filter(
        (each) =>
          topology.nodes[each.router].name === drawn.router &&
          ['series', 'label', 'startUs', 'bits', 'setBits'].every((fact) => each[fact] === +drawn[fact]),
      );
      expect(alike).toHaveLength(1);
      const [{ bits, bitAt }] = alike;
      const positions = positionsIn(alike[0], digest);
      const values = positions.map(bitAt);
      const run = (from, to) => Array.from({ length: to - from }, (_, at) => bitAt(from + at)).join('');
      expect(drawn).toMatchObject({
        positions,
        values,
        markers: values,
        answer: values.includes(0) ? 'no' : 'yes',
        neighbours: positions.map((bit) => run(Math.max(0, bit - 7), bit) + run(bit + 1, Math.min(bits, bit + 8))),
        whole: bits <= 4096 ? run(0, bits) : undefined,
      });
    }
    // A router may also say yes from a transform record alone, so only a no binds its pages.
    if (answer === 'no') expect(pages.filter((drawn) => drawn.answer === 'yes')).toEqual([]);
    queries.push({ answer, pages });
  }
  expect(queries.flatMap(({ pages }) => pages).length).toBeGreaterThan(0);
  return queries;
}

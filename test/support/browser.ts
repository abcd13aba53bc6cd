// Pages in headless Chromium. Use with `test.skipIf(lacks('chromium'))`.
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll } from 'vitest';
import { findProgram } from './environment.js';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/**
 * Call at the top of a test file. The function that it returns opens a file, or the address that `view` printed, and gives `{ page, errors, requests }`:
 * Playwright's page; console errors, exceptions and dialogs; and whatever else the page tried to load, which is refused.
 */
export function browser() {
  let launched;
  afterAll(async () => (await launched)?.close());
  return async (path, pageOptions = {}) => {
    launched ??= chromium.launch({ executablePath: findProgram('chromium'), args: FLAGS });
    const page = await (await launched).newPage({ viewport: { width: 1400, height: 900 }, ...pageOptions });
    const address = path.startsWith('http://127.0.0.1:') ? path : pathToFileURL(path).href;
    const errors = [];
    const requests = [];
    const isOwn = (url) => url.split(/[?#]/)[0] === address.split('?')[0] || url.startsWith('data:');
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    page.on('pageerror', (error) => errors.push(error.message));
    page.on('dialog', (dialog) => {
      errors.push(`dialog: ${dialog.message()}`);
      return dialog.dismiss();
    });
    page.on('request', (request) => isOwn(request.url()) || requests.push(request.url()));
    await page.route(
      (url) => url.protocol !== 'file:' && !isOwn(url.href),
      (route) => route.abort(),
    );
    await page.goto(address);
    return { page, errors, requests };
  };
}

// A web server for one user's browser. Other users of the machine lack its token, and web sites cannot reach it by
// giving their own name a loopback address, since it answers to no other name than its own.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { InputError, messageOf, systemCode } from './errors.js';

const LOOPBACK = '127.0.0.1';
const TOKEN_BYTES = 16;
/** A browser asks for one page at a time, and each may hold a capture's buffers. */
const MOST_AT_ONCE = 8;
const HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "frame-ancestors 'none'",
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
};

export interface Served {
  status: number;
  html: string;
}

interface Serving {
  /** 0 takes any that is free. */
  port: number;
  signal: AbortSignal;
  /** `signal` aborts when the browser has stopped waiting. */
  pageFor(query: URLSearchParams, signal: AbortSignal): Promise<Served>;
  onListening(address: string): void;
}

function isSame(first: string, second: string): boolean {
  const [a, b] = [Buffer.from(first), Buffer.from(second)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** Serves one page, until `signal` aborts. */
export async function servePrivately(serving: Serving): Promise<void> {
  const path = `/${randomBytes(TOKEN_BYTES).toString('hex')}/`;
  const pending = new Set<Promise<void>>();
  let host = '';

  async function answer({ method, url = '', headers }: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, text: string, type = 'plain'): void =>
      void response.writeHead(status, { ...HEADERS, 'Content-Type': `text/${type}; charset=utf-8` }).end(text);
    const [asked] = url.split('?');
    if (headers.host !== host || !isSame(asked, path))
      return send(403, 'Open the very address that bloomtrace printed.\n');
    if (method !== 'GET' && method !== 'HEAD') return send(405, 'This page can only be read.\n');
    if (pending.size >= MOST_AT_ONCE) return send(503, 'Too many pages are being made; try again.\n');
    const gone = new AbortController();
    response.once('close', () => gone.abort());
    try {
      const { status, html } = await serving.pageFor(new URLSearchParams(url.slice(asked.length)), gone.signal);
      send(status, html, 'html');
    } catch (error) {
      send(500, `${messageOf(error)}\n`);
    }
  }

  const server = createServer((request, response) => {
    const work = answer(request, response).finally(() => pending.delete(work));
    pending.add(work);
  });
  try {
    await once(server.listen(serving.port, LOOPBACK), 'listening');
  } catch (error) {
    const why = systemCode(error) === 'EADDRINUSE' ? 'it is in use' : messageOf(error);
    throw new InputError(`cannot listen on port ${serving.port}: ${why}; choose another, or leave out --listen`);
  }
  try {
    // A browser leaves out the port if it is HTTP's own.
    ({ host } = new URL(`http://${LOOPBACK}:${(server.address() as AddressInfo).port}`));
    serving.onListening(`http://${host}${path}`);
    if (!serving.signal.aborted) await once(serving.signal, 'abort');
  } finally {
    server.close();
    server.closeAllConnections();
    await Promise.all(pending);
  }
}

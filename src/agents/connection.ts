import type { ConnectionOptions, NatsConnection } from '@nats-io/transport-node';
import { InputError, messageOf } from '../io/errors.js';
import type { Credentials } from './config.js';

const CONNECT_TIMEOUT_MS = 5000;
const RECONNECT_WAIT_MS = 500;
/** A connection that a firewall has dropped in silence is given up after three of these. NATS's default is 2 min. */
const PING_INTERVAL_MS = 6000;
const MAX_PINGS_UNANSWERED = 2;

/** Always over TLS, to the one server whose certificate the credentials hold. It reconnects for as long as it is open. */
export async function connectWith(credentials: Credentials, options: ConnectionOptions = {}): Promise<NatsConnection> {
  const { connect, nkeyAuthenticator } = await import('@nats-io/transport-node');
  return connect({
    servers: credentials.server,
    tls: { ca: credentials.certificate },
    authenticator: nkeyAuthenticator(Buffer.from(credentials.secret)),
    timeout: CONNECT_TIMEOUT_MS,
    pingInterval: PING_INTERVAL_MS,
    maxPingOut: MAX_PINGS_UNANSWERED,
    maxReconnectAttempts: -1,
    reconnectTimeWait: RECONNECT_WAIT_MS,
    reconnectJitterTLS: RECONNECT_WAIT_MS,
    ignoreClusterUpdates: true,
    noAsyncTraces: true,
    ...options,
  });
}

/** Whether trying again would be no use. */
export function isRefusal(error: unknown): boolean {
  return /authoriz|authentic|certificate|nkeys|'tls'|tls is not/i.test(messageOf(error));
}

export function connectionError(error: unknown, { server }: Credentials, path: string): InputError {
  const cure = isRefusal(error)
    ? `check that ${path} and the server's nats.conf come from the same deploy`
    : 'start it with nats-server -c nats.conf, and check the address';
  return new InputError(`cannot use the NATS server at ${server}: ${messageOf(error)}; ${cure}`);
}

import { nkeys } from '@nats-io/transport-node';
import { expect, test } from 'vitest';
import { newUserKey } from '../../src/agents/user-key.js';

test("NATS's own library gets the same public key from the secret", () => {
  for (const { key, secret } of Array.from({ length: 5 }, newUserKey))
    expect(nkeys.fromSeed(Buffer.from(secret)).getPublicKey()).toBe(key);
});

import { InputError } from '../../io/errors.js';
import { suggestion } from '../../topology/suggest.js';
import type { Lab } from '../lab.js';
import { custody } from './custody/index.js';
import { flood } from './flood/index.js';
import { masks } from './masks/index.js';
import { nat } from './nat/index.js';
import { reflection } from './reflection/index.js';
import { sizing } from './sizing/index.js';
import { spoofer } from './spoofer/index.js';

/** In the order in which they are taught. */
const LABS: Lab[] = [spoofer, masks, sizing, flood, nat, custody, reflection];

export function listLabs(): { labs: Pick<Lab, 'name' | 'title' | 'minutes'>[] } {
  return { labs: LABS.map(({ name, title, minutes }) => ({ name, title, minutes })) };
}

export function findLab(name: string): Lab {
  const lab = LABS.find((each) => each.name === name.toLowerCase());
  if (lab) return lab;
  const names = LABS.map((each) => each.name);
  const cure = /[./\\]/.test(name) ? 'for a lab of your own, name its .yaml file' : suggestion(name, names, 'labs');
  throw new InputError(`there is no lab "${name}"; ${cure}`);
}

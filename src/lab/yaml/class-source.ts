// Which lab a class is set from. Once it has begun, that is the copy that it keeps, whatever became of the originals.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../io/errors.js';
import { readTextFile } from '../../io/text-file.js';
import { labFile, readClass, sourceFolder } from '../class-folder.js';
import { MAX_PLAN_BYTES, readPlan } from './plan.js';
import { isLabFile, isSameSource, type LabSource, PLAN_FILE, readSource } from './source.js';

async function unlessRefused<Result>(read: () => Result | Promise<Result>): Promise<Result | undefined> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** `name` is what followed `lab new`. Nothing for a built-in lab. */
export async function classSource(name: string, out: string): Promise<LabSource | undefined> {
  const folder = sourceFolder(out);
  if (!existsSync(folder)) {
    const source = isLabFile(name) ? await readSource(name) : undefined;
    const known = source && existsSync(labFile(out)) ? readClass(out) : undefined;
    if (known?.keys.length && known.lab === source?.plan.name)
      throw new InputError(`${folder} is gone, and late students are set from it; restore it from a copy`);
    return source;
  }
  const kept = await readSource(join(folder, PLAN_FILE), folder);
  const asked = isLabFile(name)
    ? await unlessRefused(() => readPlan(readTextFile(name, MAX_PLAN_BYTES)).name)
    : name.toLowerCase();
  if (asked !== undefined && asked !== kept.plan.name)
    throw new InputError(`${out} holds the lab "${kept.plan.name}"; choose another --out`);
  if (!isLabFile(name)) return kept;
  const now = await unlessRefused(() => readSource(name));
  if (now && isSameSource(now, kept)) return kept;
  const warning =
    `${name}, or a file that it names, ${now ? 'has changed' : 'cannot be read as it was'}. This class is set from ` +
    `its own copy in ${folder}; to use a changed lab, choose another --out`;
  return { ...kept, warnings: [warning] };
}

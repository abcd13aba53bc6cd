import { InputError } from '../../../io/errors.js';
import type { RunStudy } from '../study.js';

export const runPlacement: RunStudy = () => Promise.reject(new InputError('placement is not built yet'));

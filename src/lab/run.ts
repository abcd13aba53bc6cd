// The entry of dist/lab.cjs.
export { InputError } from '../io/errors.js';
export { feedbackLines } from './grading/feedback.js';
export { gradeLab } from './grading/grade.js';
export { listLabs } from './labs/index.js';
export { checkPractice, newPractice } from './practice.js';
export { setClass, setStudent } from './set-class.js';
export { initLab } from './yaml/example.js';

import { type Command, Option } from 'commander';
import { InputError } from '../io/errors.js';
import { shellWord, table } from '../io/terminal.js';
import { counted, parseCount } from '../io/units.js';
import { withLabs } from '../lab/coursework.js';
import { byQuestionLines } from '../lab/grading/by-question-text.js';
import type { GradeOptions, GradeResult } from '../lab/grading/grade.js';
import type { ClassOptions, ClassResult } from '../lab/set-class.js';
import { examples, parsed } from './options.js';
import { show } from './print.js';
import { withProgress } from './progress.js';
import { abortOnSignal } from './signals.js';

type Flags<Options> = Options & { json?: boolean };

const JSON_HELP = 'print the result as JSON';

async function list({ json }: Flags<object>): Promise<void> {
  const result = await withLabs((labs) => labs.listLabs());
  const rows = result.labs.map(({ name, title, minutes }) => [name, title, String(minutes)]);
  show(result, json, () => table([['Lab', 'Title', 'Minutes'], ...rows]));
}

async function init(dir: string, { json }: Flags<object>): Promise<void> {
  const result = await withLabs((labs) => labs.initLab({ dir }));
  show(result, json, () => [
    `Wrote ${result.file}, a lab that works as it is. Its comments say what to change.`,
    `To try it: bloomtrace lab new ${shellWord(result.file)} --practice`,
  ]);
}

function classLines({ title, out, idColumn, platform, students }: ClassResult): string[] {
  const added = students.filter((student) => student.added).length;
  const column = idColumn === undefined ? '' : `, by the IDs in the column "${idColumn}"`;
  const kept = added < students.length ? ` The other ${students.length - added} had theirs already.` : '';
  return [
    `Set "${title}" for ${counted(added, 'student')}${column}.${kept}`,
    `Give each their own folder from ${out}/students. Keep ${out}/instructor to yourself, and read guide.md there.`,
    platform === 'Moodle'
      ? `For Moodle, zip the folder ${out}/zips, and use "Upload multiple feedback files in a zip".`
      : `To upload, each folder is also one file in ${out}/zips.`,
    `To mark: bloomtrace lab grade ${shellWord(out)} SUBMISSIONS`,
  ];
}

async function create(name: string, flags: Flags<Partial<ClassOptions> & { practice?: boolean }>): Promise<void> {
  const { roster, out, idColumn, seed, jobs, json } = flags;
  if (flags.practice) {
    const result = await withLabs((labs) => labs.newPractice({ name, out, seed }));
    return show(result, json, () => [
      `Made "${result.title}". Read ${result.handout}, and answer in ${result.sheet}.`,
      'To read it in a browser or print it, open handout.html there.',
      `To check: bloomtrace lab check ${shellWord(result.out)}`,
    ]);
  }
  if (roster === undefined) throw new InputError('give --roster FILE for a class, or --practice for yourself');
  if (out === undefined) throw new InputError('--roster needs --out, the folder for the class');
  const signal = abortOnSignal();
  const result = await withProgress('Setting', (progress) => {
    const onProgress = (done: number, all: number): void => progress(done / all, `${done} of ${all} students`);
    return withLabs((labs) => labs.setClass({ name, roster, out, idColumn, seed, jobs, signal, onProgress }));
  });
  show(result, json, () => classLines(result));
}

async function check(dir: string, { reveal, json }: Flags<{ reveal?: boolean }>): Promise<void> {
  await withLabs(async (labs) => {
    const result = await labs.checkPractice({ dir, reveal });
    if (result.score < result.outOf) process.exitCode = 1;
    show(result, json, () => labs.feedbackLines(result));
  });
}

function gradeLines({ grades, feedback, upload, students, questions, byQuestion }: GradeResult): string[] {
  const count = (status: string): number => students.filter((student) => student.status === status).length;
  const flagged = students.filter(({ flags }) => flags.length > 0);
  const toSee = students.flatMap(({ id, status, reason, flags }) => [
    ...(status === 'broken' ? [[id, 'broken', reason]] : []),
    ...flags.map((flag) => [id, 'flagged', flag]),
  ]);
  return [
    `${counted(students.length, 'student')}: ${count('graded')} graded, ${count('missing')} missing, ${count('broken')} broken; ${flagged.length} flagged.`,
    ...table(toSee, '  '),
    ...byQuestionLines(questions),
    `Wrote ${grades}, and each student's feedback in ${feedback}.`,
    `The class by question is in ${byQuestion.html} and ${byQuestion.csv}.`,
    ...(upload
      ? [
          `Import ${upload.file} into ${upload.platform}. It has ${counted(upload.students, 'graded student')}, and changes nothing for the missing or broken.`,
        ]
      : []),
  ];
}

async function grade(dir: string, submissions: string, flags: Flags<Partial<GradeOptions>>): Promise<void> {
  const { roster, assignment, out, reveal, force, json } = flags;
  const result = await withProgress('Marking', (progress) => {
    const onProgress = (done: number, all: number): void => progress(done / all, `${done} of ${all} students`);
    return withLabs((labs) => labs.gradeLab({ dir, submissions, roster, assignment, out, reveal, force, onProgress }));
  });
  show(result, json, () => gradeLines(result));
}

export function addLab(program: Command): void {
  const [forClass, forPractice, marking] = [
    'lab new spoofer --roster class.csv --out lab1',
    'lab new spoofer --practice --out practice',
    'lab grade lab1 submissions.zip',
  ];
  const lab = program
    .command('lab')
    .description('set and grade coursework, with a different exercise for each student')
    .addHelpText('after', examples('lab list', forClass, marking, forPractice, 'lab check practice', 'lab init mylab'));
  lab
    .command('list')
    .description('show the labs')
    .option('--json', JSON_HELP)
    .addHelpText('after', examples('lab list'))
    .action(list);
  lab
    .command('init')
    .description('start a lab of your own: write a working, commented DIR/lab.yaml')
    .argument('<dir>', 'the folder to write it in')
    .option('--json', JSON_HELP)
    .addHelpText('after', examples('lab init mylab', 'lab new mylab/lab.yaml --practice'))
    .action(init);
  lab
    .command('new')
    .description('set a lab for a class or for yourself; run it again to add late students')
    .argument('<lab>', 'a name from lab list, or a .yaml file such as lab init writes')
    .option('--roster <file>', 'the class list: CSV or xlsx with a column of IDs, such as a Canvas or Moodle export')
    .option('--id-column <heading>', 'the column of IDs (default: one with a usual heading, such as id or username)')
    .addOption(new Option('--practice', 'make one copy for self-study').conflicts(['roster', 'idColumn']))
    .option('--out <dir>', 'the folder to write in (default with --practice: LAB-practice)')
    .option('--seed <seed>', 'make the same exercises again (default: a random secret)')
    .option('--jobs <count>', 'threads to use (default: the processors, up to 4)', parsed(parseCount))
    .option('--json', JSON_HELP)
    .addHelpText(
      'after',
      examples(forClass, 'lab new nat --roster export.csv --id-column "SIS User ID" --out lab5', forPractice),
    )
    .action(create);
  lab
    .command('check')
    .description('mark a practice lab, with hints')
    .argument('[dir]', 'the folder that lab new --practice made', '.')
    .option('--reveal', 'show the right answers, and how they are found')
    .option('--json', JSON_HELP)
    .addHelpText('after', examples('lab check practice', 'lab check --reveal'))
    .action(check);
  lab
    .command('grade')
    .description('mark a class: a CSV for the gradebook, and feedback for each student')
    .argument('<dir>', 'the folder that lab new --roster made')
    .argument('<submissions>', 'the zip from Canvas or Moodle, or a folder of sheets such as ID.csv or ID/answers.xlsx')
    .option('--roster <file>', 'a Canvas or Moodle export to write the grades for (default: the one given to lab new)')
    .option('--assignment <name>', 'the Canvas assignment to fill (default: one named as the lab is)')
    .option('--out <dir>', 'where grades.csv and feedback/ go (default: DIR/grades)')
    .option('--reveal', 'put the right answers in the feedback')
    .option('--force', 'replace earlier grades')
    .option('--json', JSON_HELP)
    .addHelpText('after', examples(marking, `${marking} --roster worksheet.csv`, `${marking} --reveal --force`))
    .action(grade);
}

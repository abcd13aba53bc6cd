// From a platform's export, through its download, to the file that it imports.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { readHandedIn } from '../../src/lab/grading/handed-in.js';
import { zip } from '../capture/containers/pack.js';
import { platformSheet } from '../../src/lab/grading/platform-sheet.js';
import { readRoster } from '../../src/lab/reading/roster.js';
import { bloomtrace, scratch } from '../support/environment.js';
import { filesIn, lab } from './support.js';

const path = scratch();
const CANVAS = `Student,ID,SIS User ID,SIS Login ID,Section,Lab 1 (77),Current Score
,,,,,Manual Posting,
    Points Possible,,,,,50.00,(read only)
"=One, \x1b[31m",4101,s1,one,A,,
"Same, Name",4102,s2,two,A,,
"Same, Name",4103,s3,three,A,EX,
"Student, Test",4999,,abc,A,,`;
const MOODLE = `\ufeffIdentifier,"Full name","ID number",Status,Grade,"Maximum Grade","Last modified (submission)","Last modified (grade)","Feedback comments"
"Participant 71","First Student",1001,Submitted,,"20,00",-,-,
"Participant 72","Second Student",1002,Submitted,,"20,00",-,"Monday, 5 January 2026, 9:00 AM",
"Participant 73","Third Student",1003,"No submission",,"20,00",-,-,`;

function saved(name, bytes) {
  const file = path(name);
  writeFileSync(file, bytes);
  return file;
}
const set = (roster, ...flags) =>
  lab('new', 'masks', '--roster', saved('roster.csv', roster), '--out', path('class'), ...flags);
const rightSheet = (dir, id) => readFileSync(join(dir, 'instructor/answers', `${id}.csv`));
const download = (members) => saved('download.zip', zip(members));

test('Canvas', () => {
  const { out, students, warnings } = set(CANVAS, '--id-column', 'SIS User ID');
  expect(warnings).toEqual([expect.stringMatching(/left out .*Manual Posting.*Points Possible.*test student/)]);
  const packed = Object.entries(unzipSync(readFileSync(students[0].zip)));
  const files = packed.map(([name, bytes]) => [
    join(name.slice('masks/'.length)),
    Buffer.from(bytes).toString('latin1'),
  ]);
  expect(Object.fromEntries(files)).toEqual(filesIn(students[0].folder));
  expect(filesIn(students[0].folder)['handout.html']).toContain('<h2>Questions</h2>');

  const handedIn = download([
    ['one_4101_900_masks.zip', zip([['masks/answers.csv', rightSheet(out, 's1')]])],
    ['samename_LATE_4102_901_answers-1.csv', rightSheet(out, 's2')],
  ]);
  const { upload, grades } = lab('grade', out, handedIn, '--assignment', 'lab 1');
  expect(parse(readFileSync(upload.file))).toEqual([
    ['Student', 'ID', 'SIS User ID', 'SIS Login ID', 'Section', 'Lab 1 (77)'],
    ['Points Possible', '', '', '', '', '50'],
    ["'=One, \\u001b[31m", '4101', 's1', 'one', 'A', '50'],
    ['Same, Name', '4102', 's2', 'two', 'A', '50'],
  ]);
  expect(readFileSync(grades, 'utf8')).not.toContain('\x1b');
  const unknown = bloomtrace(['lab', 'grade', out, handedIn, '--assignment', 'Lab 9', '--force']);
  expect(unknown).toMatchObject({ status: 2, stderr: expect.stringContaining('"Lab 1 (77)"') });
});

test('Moodle, where a student names their file for a classmate', () => {
  const { out, students } = set(MOODLE);
  expect(basename(students[0].zip)).toBe('First Student_71_assignfeedback_file_masks.zip');
  const result = lab(
    'grade',
    out,
    download([
      ['Renamed_71_assignsubmission_file/answers.csv', rightSheet(out, 1001)],
      ['Second Student_72_assignsubmission_file_/1001.csv', Buffer.from('q1,<b>')],
    ]),
  );
  expect(result.students.map(({ status, flags }) => [status, flags])).toEqual([
    ['graded', []],
    ['graded', ['the file is named for 1001']],
    ['missing', []],
  ]);
  expect(parse(readFileSync(result.upload.file), { columns: true })).toMatchObject([
    { Identifier: 'Participant 71', Grade: '20', 'Last modified (grade)': '-' },
    {
      Identifier: 'Participant 72',
      Grade: '0',
      'Last modified (grade)': 'Monday, 5 January 2026, 9:00 AM',
      'Feedback comments': expect.stringContaining('You wrote: &#60;b&#62;'),
    },
  ]);
});

test('a class from version 1 takes its roster when it is graded', () => {
  const dir = path('old');
  cpSync(join(import.meta.dirname, 'samples/v1/class'), dir, { recursive: true });
  const handedIn = download([['one_4101_900_answers.csv', rightSheet(dir, 's1')]]);
  const { upload } = lab('grade', dir, handedIn, '--roster', saved('export.csv', CANVAS));
  expect(upload).toMatchObject({ platform: 'Canvas', students: 1 });
});

test("a student's bad zip is that student's fault alone, and a bad download is refused", async () => {
  const sheet = Buffer.from('q1,owl');
  const many = (count, size) => Array.from({ length: count }, (_, at) => [`${at}.csv`, sheet, { size }]);
  const nested = (depth) => zip([depth > 1 ? ['a.zip', nested(depth - 1)] : ['a.csv', sheet]]);
  const zips = [
    nested(2),
    nested(3),
    zip(many(51)),
    zip(many(40, 200_000)),
    zip([['../a.csv', sheet]]),
    zip(many(1, 2)),
  ];
  const found = await readHandedIn(download(zips.map((bytes, at) => [`${at}.zip`, bytes])), []);
  const causes = [/^read$/, /2 zips/, /50 files/, /when unpacked/, /relative path/, /too many bytes/];
  expect(found.map(({ fault }) => fault ?? 'read')).toEqual(causes.map((cause) => expect.stringMatching(cause)));
  await expect(readHandedIn(download(many(400, 200_000)), [])).rejects.toThrow(/past the limit of .* when unpacked/);
});

test('lab check reads a workbook beside the empty sheet', () => {
  const { out } = lab('new', 'masks', '--practice', '--out', path('practice'));
  cpSync(join(import.meta.dirname, 'samples/workbooks/answers.xlsx'), join(out, 'answers.xlsx'));
  expect(bloomtrace(['lab', 'check', out]).stdout).toContain('You wrote: 0.0184');
});

test('a maximum with many decimals, and an export whose columns were moved, are read rightly', async () => {
  const sheetFor = async (roster) => {
    const { gradebook } = await readRoster(saved('roster.csv', roster));
    const marked = [{ row: gradebook.rows[0], score: 1, outOf: 2, feedback: '' }];
    return platformSheet(gradebook, marked, { title: 'Lab 1' }).text.split(/\r?\n/);
  };
  for (const most of ['20.00000', '20.000', '2.0000E+01'])
    expect((await sheetFor(MOODLE.replaceAll('20,00', most)))[1]).toContain('First Student,10,');
  const moved = 'Lab 1 (77),Section,ID,Student\nManual Posting,,,\n"1,000.00",,,Points Possible\n,A,4101,One';
  expect((await sheetFor(moved)).slice(0, 3)).toEqual([
    'Student,ID,Section,Lab 1 (77)',
    'Points Possible,,,1000',
    'One,4101,A,500',
  ]);
});

async function halfMarks(roster, target = {}) {
  const { gradebook } = await readRoster(saved('roster.csv', roster));
  const marked = [{ row: gradebook.rows[0], score: 8.5, outOf: 17, feedback: '' }];
  return platformSheet(gradebook, marked, { title: 'Lab 1', ...target });
}

test.each([
  ['0.00', /worth 0 points.*extra credit/],
  ['"0,00"', /worth 0 points.*extra credit/],
  ['', /does not say what "Lab 1 \(77\)" is worth/],
])('a Canvas assignment whose points are %j keeps its worth', async (points, warning) => {
  const { text, warnings } = await halfMarks(CANVAS.replace('50.00', points));
  expect(parse(text).map((row) => row.at(-1))).toEqual(['Lab 1 (77)', ...(points ? ['0'] : []), '8.5']);
  expect(warnings).toEqual([expect.stringMatching(warning)]);
});

test('a worth from an old export is pointed out, and a title that two assignments have is not guessed at', async () => {
  expect((await halfMarks(CANVAS)).warnings).toEqual([]);
  expect((await halfMarks(CANVAS, { isKept: true })).warnings).toEqual([
    expect.stringContaining('scaled to the 50 points'),
  ]);
  expect(await halfMarks(CANVAS.replace('Current Score', 'Lab 1 (78)'))).toMatch(/no file for Canvas/);
});

test('a new Canvas assignment is given the lab’s worth', async () => {
  const { text } = await halfMarks(CANVAS, { title: 'New' });
  expect(parse(text).map((row) => row.at(-1))).toEqual(['New', '17', '8.5']);
});

test.each(['0,00', ''])('a Moodle worksheet whose maximum is "%s" gets no grades', async (most) => {
  expect(await halfMarks(MOODLE.replaceAll('20,00', most))).toMatch(/no file for Moodle/);
});

// What instructors and students hand to the labs: CSV, workbooks, zips and YAML.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../../src/io/errors.js';
import { readHandedIn } from '../../../src/lab/grading/handed-in.js';
import { newPractice } from '../../../src/lab/practice.js';
import { readRoster } from '../../../src/lab/reading/roster.js';
import { EXAMPLE } from '../../../src/lab/yaml/example.js';
import { zip } from '../../capture/containers/pack.js';
import { mutateBytes, mutateText } from '../mutate.js';

const ROSTERS = [
  'Student,ID,SIS User ID,Section,Lab (7)\n,,,,Manual Posting\nPoints Possible,,,,10\n"One, A",1,S1,A,\n"Student, Test",2,,A,',
  'Identifier,Full name,Grade,Maximum Grade,Last modified (grade)\nParticipant 7,A One,,100.00,-',
];
const PARTS = {
  'xl/workbook.xml': '<workbook><workbookPr date1904="1"/><sheets><sheet r:id="a"/></sheets></workbook>',
  'xl/_rels/workbook.xml.rels': '<Relationships><Relationship Id="a" Target="worksheets/1.xml"/></Relationships>',
  'xl/sharedStrings.xml': '<sst><si><t>id</t></si><si><r><t>q</t></r><r><t>_x0031_</t></r></si></sst>',
  'xl/styles.xml':
    '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="d-mmm h:mm"/></numFmts><cellXfs><xf numFmtId="47"/><xf numFmtId="164"/></cellXfs></styleSheet>',
  'xl/worksheets/1.xml':
    '<worksheet><sheetData><row r="1"><c r="A1" t="s"><v>0</v></c></row><row><c t="s"><v>1</v></c><c r="B2" s="0"><v>0.375</v></c><c s="1"><v>46000.5</v></c></row></sheetData></worksheet>',
};

const sometimes = (random, bytes) => (random.below(4) ? bytes : mutateBytes(random, bytes));

/** The XML is changed before it is packed, or a checksum would stop every case. */
function workbook(random) {
  const parts = Object.entries(PARTS).map(([path, xml]) => [path, random.below(4) ? xml : mutateText(random, xml)]);
  return sometimes(random, zip(parts.map(([path, xml]) => [path, Buffer.from(xml)])));
}

export function rosters({ folder }) {
  const file = join(folder, 'roster');
  return async (random) => {
    writeFileSync(file, random.below(2) ? workbook(random) : mutateText(random, random.pick(ROSTERS)));
    return (await readRoster(file)).gradebook?.platform ?? 'plain';
  };
}

export function submissions({ folder }) {
  const file = join(folder, 'download.zip');
  function member(random, depth) {
    const place = random.pick(['', '', 'A One_7_assignsubmission_file/', 'onea_LATE_1_2_', './', '../']);
    if (depth < 4 && random.below(2)) return [`${place}a.zip`, sometimes(random, zip([member(random, depth + 1)]))];
    const sheet = random.below(2) ? workbook(random) : Buffer.from(mutateText(random, 'question,answer\nq1,owl'));
    return [`${place}answers`, sheet, { size: random.below(8) ? undefined : random.below(2 ** 31) }];
  }
  return async (random) => {
    writeFileSync(file, sometimes(random, zip([member(random, 0), member(random, 0)])));
    return (await readHandedIn(file, [])).some(({ sheet }) => sheet) ? 'read' : 'broken';
  };
}

/** With no comments and little traffic, so that most changes matter and a case is quick. */
const LAB = EXAMPLE.replace(/^ *#.*\n| # .*/gm, '')
  .replace('campus', 'line:3')
  .replace('packets: 1000', 'packets: 9')
  .replace('150..400', '2..5');
const LAB_VALUES = `0 -1 1e99 2^60 0..0 1s..1h [] {} [[1]] ~ $$ $server $suspect host router r1 h1 victim 10.0.0.0/8 ::1
  origins entry forged forger chance port scan ddos single reflection`.split(/\s+/);

/** Changed bytes seldom get past the parser, so half of the cases swap one value for another. */
function withOtherValue(random) {
  const { index, 0: old } = random.pick([...LAB.matchAll(/(?<=: )[^\s{}|,]+/g)]);
  return LAB.slice(0, index) + random.pick(LAB_VALUES) + LAB.slice(index + old.length);
}

export function labFiles({ folder }) {
  const [name, out] = [join(folder, 'lab.yaml'), join(folder, 'practice')];
  return async (random) => {
    writeFileSync(name, random.below(2) ? mutateText(random, LAB) : withOtherValue(random));
    rmSync(out, { recursive: true, force: true });
    try {
      await newPractice({ name, out, seed: '1' });
    } catch (error) {
      if (error instanceof InputError && !error.message.startsWith(name))
        throw new Error(`no file is named in: ${error.message}`, { cause: error });
      throw error;
    }
    return 'made';
  };
}

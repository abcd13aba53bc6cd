// Grades as Canvas's gradebook importer and Moodle's offline worksheet take them.
import { type CsvCell, toCsv } from '../../io/csv.js';
import { InputError } from '../../io/errors.js';
import { escapeHtml } from '../../io/html.js';
import { counted } from '../../io/units.js';
import { type Fields, type Gradebook, headed } from '../reading/platform.js';
import { heading } from '../reading/table.js';
import { toHundredths } from './mark.js';

/** A student whose sheet was marked. */
interface Marked {
  row: Fields;
  score: number;
  outOf: number;
  feedback: string;
}

interface Target {
  /** The lab's. */
  title: string;
  assignment?: string;
  /** The gradebook is the one that the class was set from, so it may be weeks old. */
  isKept?: boolean;
}

interface PlatformSheet {
  text: string;
  warnings: string[];
}

/** Canvas heads an assignment's column `Lab 1 (77)`. */
const CANVAS_ASSIGNMENT = /^(.*) \(\d+\)$/;
/** In the order that its importer requires. */
const CANVAS_COLUMNS = [
  ...['Student', 'LastName', 'FirstName', 'ID'],
  ...['SIS User ID', 'SIS Login ID', 'Integration ID', 'Root Account', 'Section'],
];
const MOODLE_COLUMNS = [
  ...['Identifier', 'Full name', 'Grade', 'Maximum Grade'],
  ...['Last modified (submission)', 'Last modified (grade)', 'Feedback comments'],
];

/** `100.00`, `100,00` or `1,000.00`. A lone point or comma is a decimal one, however many digits follow. */
const pointsIn = (cell = ''): number => Number(cell.replace(/[.,\s](?=\d{3}[.,])/g, '').replace(',', '.'));
const scaled = ({ score, outOf }: Marked, most: number): number => (outOf ? toHundredths((score * most) / outOf) : 0);

/** Nothing if the export does not say, which is not the same as 0. */
const worthIn = (cell = ''): number | undefined => (cell.trim() && pointsIn(cell) >= 0 ? pointsIn(cell) : undefined);

function worthWarnings(column: string, worth: number | undefined, outOf: number, isKept?: boolean): string[] {
  const unscaled = `the scores are the lab's own, out of ${outOf}`;
  if (worth === undefined) {
    return [
      `the roster does not say what "${column}" is worth, so that is left alone and ${unscaled}; to scale them, give an export that has "Points Possible" with --roster`,
    ];
  }
  if (worth === 0) {
    return [
      `"${column}" is worth 0 points in the roster, and that is left alone: ${unscaled}, and count as extra credit if the assignment counts at all; to scale them, set its points in Canvas and give a new export with --roster`,
    ];
  }
  const stale = `the scores are scaled to the ${counted(worth, 'point')} that "${column}" was worth when the lab was set, and the file says that it still is; if you have changed that, give a new export with --roster`;
  return isKept ? [stale] : [];
}

function canvasSheet(
  { header, points }: Gradebook,
  marked: Marked[],
  { title, assignment: named, isKept }: Target,
): PlatformSheet | string {
  const columns = CANVAS_COLUMNS.flatMap((each) => headed(header, each) ?? []);
  const assignments = header.filter((each) => CANVAS_ASSIGNMENT.test(each));
  const wanted = heading(named ?? title);
  const found = assignments.filter((each) =>
    [each, each.replace(CANVAS_ASSIGNMENT, '$1')].map(heading).includes(wanted),
  );
  const choice = assignments.map((each) => `"${each}"`).join(', ') || 'none';
  if (named !== undefined && found.length !== 1) {
    throw new InputError(
      `--assignment "${named}" is not one of the roster's assignments (${choice}); name one in full, or give a newer export with --roster`,
    );
  }
  // Canvas would take the first of that title, and give it the lab's worth.
  if (found.length > 1) {
    return `several assignments are called "${title}" (${choice}), so there is no file for Canvas; name one in full with --assignment`;
  }
  const column = found.at(0);
  const { outOf } = marked[0];
  const worth = column === undefined ? outOf : worthIn(points?.get(column));
  const rows: CsvCell[][] = [
    [...columns, column ?? title],
    // Canvas makes this row the assignment's worth.
    ...(worth === undefined ? [] : [[...columns.map((_, at) => (at === 0 ? 'Points Possible' : '')), worth]]),
    // Scaling to 0 would wipe out the marks.
    ...marked.map((each) => [...columns.map((name) => each.row.get(name)), scaled(each, worth || outOf)]),
  ];
  const warnings =
    column === undefined
      ? [
          `Canvas will take "${title}" for a new assignment worth ${counted(outOf, 'point')}; to fill one that it has (${choice}), name it with --assignment`,
        ]
      : worthWarnings(column, worth, outOf, isKept);
  return { text: toCsv(rows), warnings };
}

function moodleSheet({ header }: Gradebook, marked: Marked[]): PlatformSheet | string {
  const [grade, maximum, comments] = ['Grade', 'Maximum Grade', 'Feedback comments'].map((each) =>
    headed(header, each),
  );
  const mostFor = ({ row }: Marked): number => pointsIn(row.get(maximum ?? ''));
  if (!marked.every((each) => mostFor(each) > 0)) {
    return 'the worksheet gives no "Maximum Grade" above 0, so there is no file for Moodle; grade the assignment in points, and give its worksheet with --roster';
  }
  const columns = MOODLE_COLUMNS.flatMap((each) => headed(header, each) ?? []);
  // The dates stay as Moodle wrote them: by them it refuses to replace a grade that someone has changed since.
  const cell = (each: Marked, column: string): CsvCell => {
    if (column === grade) return scaled(each, mostFor(each));
    // Moodle shows a comment as HTML.
    return column === comments ? escapeHtml(each.feedback.trim()).replaceAll('\n', '<br>') : each.row.get(column);
  };
  return { text: toCsv([columns, ...marked.map((each) => columns.map((column) => cell(each, column)))]), warnings: [] };
}

/** Or why there can be none. Students who were not marked have no row, since even an empty one could wipe a grade. */
export function platformSheet(gradebook: Gradebook, marked: Marked[], target: Target): PlatformSheet | string {
  if (marked.length === 0) return `nobody on the roster could be marked, so there is no file for ${gradebook.platform}`;
  return gradebook.platform === 'Canvas' ? canvasSheet(gradebook, marked, target) : moodleSheet(gradebook, marked);
}

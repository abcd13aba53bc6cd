import { toCsv, type CsvCell } from '../io/csv.js';
import type { Cell, Study, Table } from './studies/study.js';

/** Keys are in camel case, so a name with an underscore is never one of them. */
function fields(key: string, cell: Cell | undefined): [string, CsvCell][] {
  if (typeof cell !== 'object' || cell === null) return [[key, cell]];
  const parts = (['low', 'high', 'events', 'trials'] as const).filter((part) => cell[part] !== undefined);
  return [[key, cell.value], ...parts.map((part): [string, CsvCell] => [`${key}_${part}`, cell[part]])];
}

/** A unit such as KiB is one word. */
const snakeCase = (key: string): string => key.replace(/[KMG]iB|[A-Z]+(?![a-z])|[A-Z]/g, '_$&').toLowerCase();

/** One table by itself. In a column with estimates, a plain number has no interval. */
export function tableCsv({ columns, rows }: Table): string {
  const parts = columns.flatMap(({ key }) => {
    const hasEstimates = rows.some((row) => typeof (row[key] ?? 0) === 'object');
    return (hasEstimates ? ['', '_low', '_high'] : ['']).map((suffix) => ({ key, name: key + suffix }));
  });
  const records = rows.map((row) => parts.map(({ key, name }) => new Map(fields(key, row[key])).get(name)));
  return toCsv([parts.map(({ name }) => snakeCase(name)), ...records], { forExcel: true });
}

/** Every table under one header: `table_id` says whose a row is, and other tables' columns are empty in it. */
export function studyCsv({ sections }: Study): string {
  const header = new Set(['table_id']);
  const records = sections
    .flatMap(({ tables }) => tables)
    .flatMap(({ id, columns, rows }) => {
      for (const { key } of columns)
        for (const row of rows) for (const [name] of fields(key, row[key])) header.add(name);
      return rows.map((row) => new Map([['table_id', id], ...columns.flatMap(({ key }) => fields(key, row[key]))]));
    });
  const names = [...header];
  return toCsv([names, ...records.map((record) => names.map((name) => record.get(name)))], { forExcel: true });
}

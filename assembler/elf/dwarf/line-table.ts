import { posix } from 'node:path';
import { Cursor, Malformed } from '../cursor.js';
import type { Unit } from './entries.js';
import { type Encoding, readForm, readUnitLength, resolve } from './forms.js';

export interface LineTable {
  /** The numbers by which the unit refers to the file that was compiled, as against its headers. */
  mainFiles: Set<number>;
  /** The line of that file at each address where the line changes. */
  lines: Map<number, number>;
}

interface FileName {
  name: string;
  directory: number;
}

/** The self-describing directory and file tables of version 5. */
function readNames(cursor: Cursor, encoding: Encoding): FileName[] {
  const formats = Array.from({ length: cursor.unsigned(1) }, () => [cursor.leb(), cursor.leb()]);
  const count = cursor.leb();
  if (count > cursor.bytes.length) throw new Malformed('a line table lists too many files');
  return Array.from({ length: count }, () => {
    const fields = new Map(formats.map(([content, form]) => [content, resolve(readForm(cursor, form, encoding))]));
    return { name: String(fields.get(1)), directory: Number(fields.get(2) ?? 0) };
  });
}

function readOldNames(cursor: Cursor, areFiles: boolean): FileName[] {
  const names: FileName[] = [{ name: '', directory: 0 }];
  for (let name = cursor.text(); name !== ''; name = cursor.text()) {
    const [directory] = areFiles ? [cursor.leb(), cursor.leb(), cursor.leb()] : [0];
    names.push({ name, directory });
  }
  return names;
}

function readMainFiles(cursor: Cursor, encoding: Encoding, unit: Unit): Set<number> {
  const [directories, files] = [false, true].map((areFiles) =>
    encoding.version >= 5 ? readNames(cursor, encoding) : readOldNames(cursor, areFiles),
  );
  // rustc adds the name of its unit of code to that of the file.
  const main = posix.join('/', unit.root?.text('name')?.split('/@/')[0] ?? '');
  const isMain = ({ name, directory }: FileName): boolean =>
    [posix.join('/', name), posix.join('/', directories[directory]?.name ?? '', name)].includes(main);
  return new Set(files.flatMap((file, index) => (isMain(file) ? [index] : [])));
}

export function readLineTable(unit: Unit): LineTable {
  const start = unit.root?.number('lineTable');
  const lines = new Map<number, number>();
  if (start === undefined) return { mainFiles: new Set(), lines };
  const cursor = new Cursor(unit.sections('line'), start);
  const { end, offsetSize } = readUnitLength(cursor);
  const version = cursor.unsigned(2);
  cursor.take(version >= 5 ? 2 : 0);
  const program = cursor.unsigned(offsetSize) + cursor.offset;
  cursor.take(version >= 4 ? 3 : 2);
  const [lineBase, lineRange, firstSpecial] = [Number(cursor.signed(1)), cursor.unsigned(1), cursor.unsigned(1)];
  const operandCounts = cursor.take(firstSpecial - 1);
  const mainFiles = readMainFiles(cursor, { ...unit, version, offsetSize }, unit);

  let [address, file, line] = [0, 1, 1];
  const emit = (): unknown => line > 0 && mainFiles.has(file) && lines.set(address, line);
  for (cursor.offset = program; cursor.offset < end; ) {
    const opcode = cursor.unsigned(1);
    if (opcode >= firstSpecial) {
      address += Math.floor((opcode - firstSpecial) / lineRange);
      line += lineBase + ((opcode - firstSpecial) % lineRange);
      emit();
    } else if (opcode === 0) {
      const extended = cursor.take(cursor.leb());
      if (extended[0] === 1) [address, file, line] = [0, 1, 1];
      if (extended[0] === 2) address = new Cursor(extended, 1).unsigned(extended.length - 1);
    } else if (opcode === 1) emit();
    else if (opcode === 2) address += cursor.leb();
    else if (opcode === 3) line += cursor.leb(true);
    else if (opcode === 4) file = cursor.leb();
    else if (opcode === 8) address += Math.floor((255 - firstSpecial) / lineRange);
    else if (opcode === 9) address += cursor.unsigned(2);
    else for (let left = operandCounts[opcode - 1]; left > 0; left--) cursor.leb();
  }
  return { mainFiles, lines };
}

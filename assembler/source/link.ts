// Links the objects that an assembler has made from the files of one side.
import { type Checked, type Diagnostic, diagnosticOf, InputError, warning } from '../../core/diagnostic.js';
import type { Program } from '../../core/program.js';
import { Malformed } from '../elf/cursor.js';
import { ElfFile } from '../elf/file.js';
import { symbolsIn } from '../text/expression.js';
import { linkScope, type TextOptions } from '../text/index.js';
import { dataInCode, located, quoted } from '../text/problem.js';
import { REGISTERS } from '../text/registers.js';
import { Scope } from '../text/source/scope.js';
import { expressionsOf, isInternal } from '../text/statements.js';
import { exportedBy, type ObjectFile, ObjectReader } from './objects.js';
import type { Assembled } from './run.js';

export interface Linked extends Checked<Program> {
  /** It relies on what only our own reader can do: part code from the data after it, or one variable from the rest. */
  needsOwnLayout: boolean;
}

/** To the GNU assembler, any word that it does not know is a name from another file. */
function checkUndeclared(scope: Scope, objects: readonly ObjectFile[]): void {
  const declarations = objects
    .flatMap(({ lines }) => lines)
    .filter(({ text }) => /\b(c?extern|globa?l|weak|hidden)/i.test(text));
  const declared = new Set(declarations.flatMap(({ text }) => text.split(/[^\w.$]+/)));
  for (const statement of scope.statements) {
    for (const name of expressionsOf(statement).flatMap((expression) => symbolsIn(expression))) {
      if (scope.isDefined(name) || isInternal(name) || declared.has(name)) continue;
      if (REGISTERS.has(name.toLowerCase())) {
        const hint = `in AT&T syntax, the register is %${name}; for Intel's, start with .intel_syntax noprefix`;
        throw new InputError('undefined-symbol', `no label is called ${quoted(name)}`, statement.at, hint);
      }
      const hint = 'define it, or declare it with .extern';
      const isTooNarrow =
        'fixups' in statement &&
        statement.fixups.some(({ size, value }) => size < 4 && symbolsIn(value).includes(name));
      if (isTooNarrow) throw new InputError('undefined-symbol', `nothing defines ${quoted(name)}`, statement.at, hint);
      const isNumber =
        statement.kind === 'encoded' && statement.target === undefined && /\$|\boffset\b/i.test(statement.text);
      if (!isNumber) continue;
      const message = `nothing defines ${quoted(name)}, so it is an arbitrary address`;
      scope.diagnostics.push(warning('undefined-symbol', message, statement.at, hint));
    }
  }
}

function objectOf({ object, lines }: Assembled): ObjectFile {
  const [{ at }] = lines;
  try {
    return { file: new ElfFile(object), lines, at };
  } catch (caught) {
    if (!(caught instanceof Malformed)) throw caught;
    throw new InputError('assembler-error', `the assembler's output cannot be loaded: ${caught.message}`, at);
  }
}

function readObjects(objects: readonly ObjectFile[], scope: Scope): ObjectReader[] {
  const exported = exportedBy(objects);
  return objects.map((object, serial) => {
    if (object.file.mode !== scope.mode)
      throw new InputError('wrong-mode', `this file is ${object.file.mode}-bit code, and the first is not`, object.at);
    const reader = new ObjectReader(object, serial, exported, scope);
    try {
      reader.read();
    } catch (caught) {
      throw located(caught, scope.at);
    }
    return reader;
  });
}

export function linkAssembled(assembled: readonly Assembled[], options: TextOptions, earlier: Diagnostic[]): Linked {
  let needsOwnLayout = false;
  try {
    const objects = assembled.map(objectOf);
    const scope = new Scope('att', objects[0].file.mode, objects[0].at);
    scope.diagnostics.push(...earlier);
    const readers = readObjects(objects, scope);
    if (assembled.every(({ family }) => family === 'gnu')) checkUndeclared(scope, objects);
    const tied = scope.statements.find(
      (each) =>
        each.kind === 'label' &&
        options.globals?.find(each.name) &&
        !readers.some(({ movable }) => movable.has(each.name)),
    );
    needsOwnLayout = tied !== undefined || readers.some(({ runsIntoData }) => runsIntoData);
    const stray = readers.find(({ strayData }) => strayData)?.strayData;
    if (stray) throw located(dataInCode(), stray);
    if (tied?.kind === 'label') {
      const message = `${quoted(tied.name)} is a global of another side too, but here it cannot be parted from its section`;
      throw new InputError(
        'global-mismatch',
        message,
        tied.at,
        'declare it extern here, so that the other side defines it',
      );
    }
    return { value: linkScope(scope, options, options.abi === 'ms'), diagnostics: scope.diagnostics, needsOwnLayout };
  } catch (caught) {
    return { diagnostics: [diagnosticOf(caught)], needsOwnLayout };
  }
}

// Names that the text does not define, or that it shares with other sides.
import { type Diagnostic, InputError, warning } from '../../../core/diagnostic.js';
import { EXTERNAL_DATA_ORIGIN, PAGE_SIZE } from '../../../core/layout.js';
import { alignUp, type GlobalLayout } from '../../global-layout.js';
import { symbolsIn } from '../expression.js';
import { located, Problem, quoted } from '../problem.js';
import { GOT } from '../source/scope.js';
import { expressionsOf, internalName, isBranch, isInternal, type Statement, type Unit } from '../statements.js';
import type { Stretch, Uses } from './stretches.js';

/** Room for each undefined variable, since it may be an array. */
const STAND_IN_ROOM = 16 * PAGE_SIZE;

export function undefinedNames({ statements }: Unit, uses: Uses): string[] {
  if (uses.first.size === 0) return [];
  const defined = new Set(
    statements.flatMap((each) => (each.kind === 'label' || each.kind === 'equate' ? each.name : [])),
  );
  const names = [...uses.first.keys()].filter((name) => !defined.has(name) && !name.startsWith('$$\n'));
  const numbered = names.find(isInternal);
  if (numbered) {
    const problem = new Problem('undefined-symbol', `there is no label "${numbered.split('\n')[0]}:" after this line`);
    throw located(problem, (uses.first.get(numbered) as Statement).at);
  }
  return names;
}

/** Whether code calls or jumps to the name, directly or through the global offset table. */
export function isFunction(name: string, uses: Uses): boolean {
  const user = uses.first.get(internalName(GOT, name));
  return uses.branchedTo.has(name) || (user !== undefined && 'text' in user && /\b(call|jmp)[lq]?\s/i.test(user.text));
}

/** The unmapped address that stands in for a variable. Code far from the usual place has to reach it from `rip`. */
export function standInFor(name: string, standIns: Map<string, bigint>, origin: bigint): bigint {
  const first = origin >> 31n ? alignUp(origin, PAGE_SIZE) + 0x2000_0000n : EXTERNAL_DATA_ORIGIN;
  const address = standIns.get(name) ?? first + BigInt((256 + standIns.size) * STAND_IN_ROOM);
  standIns.set(name, address);
  return address;
}

/** Reading an undefined variable is an error when it happens, but nothing stops its stand-in from serving as a number. */
export function checkUsesAsNumbers(unit: Unit, variables: ReadonlySet<string>, diagnostics: Diagnostic[]): void {
  if (unit.compiled || unit.isListing) return;
  const isStray = (name: string): boolean => variables.has(name) && !unit.imports.has(name);
  for (const statement of unit.statements) {
    const inData =
      statement.kind === 'data' &&
      expressionsOf(statement)
        .flatMap((each) => symbolsIn(each))
        .find(isStray);
    if (inData && statement.writtenAs !== 'other')
      throw new InputError(
        'undefined-symbol',
        `nothing defines ${quoted(inData)}`,
        statement.at,
        'define it, or declare it as extern',
      );
    if (statement.kind !== 'instruction' || isBranch(statement.instruction)) continue;
    const { mnemonic, operands } = statement.instruction;
    for (const operand of operands) {
      const isNumber = operand.kind === 'immediate' || (operand.kind === 'memory' && operand.base?.family === 'gpr');
      const name = isNumber && symbolsIn(operand.value).find(isStray);
      if (!name) continue;
      const [message, hint] = [`nothing defines ${quoted(name)}`, 'define it, or declare it with .extern'];
      const couldBeAddress = operand.kind === 'memory' || /^(mov|push)$/.test(mnemonic);
      if (!couldBeAddress) throw new InputError('undefined-symbol', message, statement.at, hint);
      diagnostics.push(warning('undefined-symbol', `${message}, so it is an arbitrary address`, statement.at, hint));
    }
  }
}

/** Takes the variables that a C side also has out of their stretches, so that they can go to the same addresses. */
export function separateGlobals(stretches: Stretch[], globals: GlobalLayout): Stretch[] {
  const moved: Stretch[] = [];
  for (const stretch of stretches.filter(({ isCode }) => !isCode)) {
    let current: Stretch | undefined;
    stretch.statements = stretch.statements.filter((statement) => {
      // A variable may have several labels.
      const isAlias = statement.kind === 'label' && current?.statements.at(-1)?.kind === 'label';
      if (statement.kind === 'align' || (statement.kind === 'label' && !isInternal(statement.name) && !isAlias)) {
        const global = statement.kind === 'label' && globals.find(statement.name) ? statement.name : undefined;
        current = global === undefined ? undefined : { isCode: false, statements: [], global };
        if (current) moved.push(current);
      }
      current?.statements.push(statement);
      return !current;
    });
  }
  return [...stretches, ...moved];
}

import { type Diagnostic, warning } from '../core/diagnostic.js';
import type { Check } from '../dsl/model.js';
import type { Subject } from './side/subject.js';

/** What a test says about its starting state. */
function wordsGiven(check: Check): Set<string> {
  const states = check.kind === 'example' ? check.cases.map(({ given }) => given) : [check.given];
  const texts = states.flatMap(({ named, memory }) => [...named, ...memory].map(({ key }) => key));
  if (check.kind !== 'example') texts.push(...check.assume.map(({ text }) => text));
  return new Set(texts.flatMap((text) => text.split(/[^\w.:$]+/)));
}

/** A constant that nothing defines is a global like any other, which makes for a baffling result. */
export function warnOfMissingConstants(subjects: readonly Subject[], check: Check): Diagnostic[] {
  return subjects.flatMap(({ program, at }) => {
    const names = program.globals.flatMap(({ name, missingConstant }) =>
      missingConstant && !wordsGiven(check).has(name) ? name : [],
    );
    if (names.length === 0) return [];
    const effect = check.kind === 'example' ? 'an example finds zeros there' : 'a proof lets that hold any value';
    const message = `the code reads ${names.map((name) => `"${name}"`).join(', ')}, which nothing defines, so ${effect}`;
    const hint = `list the file that defines it under "file" too, or set it under "given", as in mem: { ${names[0]}: ... }`;
    return warning('undefined-constant', message, at, hint);
  });
}

import type { Bits } from '../../core/bits/bits.js';
import { FALSE } from '../../core/bits/concrete.js';
import type { FloatWidth } from '../../core/float-text.js';
import { LIMITS } from '../../core/limits.js';
import { didYouMean, excerpt } from '../suggest.js';
import { Context, type NodeOf, type Operand } from './context.js';
import { element, operandFrom, wholeBuffer } from './elements.js';
import {
  compareFloats,
  exactFloat,
  type Float,
  floatFrom,
  floatLiteral,
  isNanFloat,
  settle,
  withSign,
} from './float.js';
import * as exact from './integer.js';
import { type Integer, integerFrom } from './integer.js';
import { quantified } from './quantifiers.js';
import type { Scope } from './scope.js';
import { type ComparisonOperator, type Expression, isComparison, type Node } from './syntax.js';

export const CONSTANT_NAME: RegExp = /^(true|false|inf|infinity|nan)$/i;

export function evaluationOf(expression: Expression, scope: Scope): Context {
  return new Evaluation(expression, { scope, known: new Map(), rounds: LIMITS.quantifierRounds });
}

/** A condition on constants is a constant too, which tells what `&&`, `||` and `?:` are sure to reach. */
function truthOf(bit: Bits, ...operands: Operand[]): Integer {
  const isFixed = operands.every((each) => each.kind === 'integer' && exact.constantOf(each) !== undefined);
  return isFixed && bit.known !== undefined ? exact.exactly(bit.known) : integerFrom(bit);
}

class Evaluation extends Context {
  /** Another expression is a definition's, which sees no quantifier's variable. */
  branch(expression: Expression = this.expression): Context {
    const { old, alwaysReached, bindings } = this;
    const other = Object.assign(new Evaluation(expression, this.shared), {
      old,
      alwaysReached,
      isIdle: this.isUnreached,
    });
    if (expression === this.expression) other.bindings = bindings;
    return other;
  }

  operand(node: Node, wrap?: number): Operand {
    try {
      switch (node.kind) {
        case 'integer':
          return exact.exactly(node.value);
        case 'float':
          return this.literal(node, node.text);
        case 'name':
          return this.named(node, wrap);
        case 'element':
          return element(this, node);
        case 'quantifier':
          return quantified(this, node, wrap);
        case 'unary':
          return this.unary(node, wrap);
        case 'binary':
          return this.binary(node, wrap);
        case 'conditional':
          return this.conditional(node, wrap);
        case 'call':
          return this.call(node, wrap);
      }
    } catch (caught) {
      if (!(caught instanceof exact.TooWide)) throw caught;
      const message = `${this.textOf(node)} could be wider than the limit of ${LIMITS.expressionBits} bits`;
      return this.fail(node, 'expression-too-wide', message, 'mask a shift count, as in n & 63, or wrap it in u64()');
    }
  }

  private literal(node: Node, text: string): Float {
    if (/nan/i.test(text)) this.fail(node, 'nan-in-expression', 'nothing compares equal to nan', 'write isnan(x)');
    return floatLiteral(text);
  }

  private lookUp(name: string, wrap?: number): { value: Operand; context?: Context } | undefined {
    const { scope } = this.shared;
    const definition = scope.definition?.(name);
    if (definition) {
      const context = this.branch(definition);
      return { value: context.operand(definition.root, wrap), context };
    }
    const found = scope.lookup(name, this.old);
    return found && { value: operandFrom(found.bits, found.type) };
  }

  private lacksValue(condition: Bits | undefined, node: Node, cause: string): void {
    const hint = 'guard it with &&, || or ?:';
    if (!condition) return;
    this.require(condition, () => ({
      error: this.error(node, 'no-value', `${this.textOf(node)} ${cause}`, hint),
      mistake: false,
    }));
  }

  private named(node: NodeOf<'name'>, wrap?: number): Operand {
    const { name } = node;
    const { scope, known } = this.shared;
    const bound = this.bindings.get(name);
    if (bound) return bound.value;
    const key = `${name} ${this.old} ${wrap} ${this.isUnreached}`;
    const found = known.get(key) ?? this.lookUp(name, wrap);
    if (found) {
      known.set(key, found);
      if (found.context) this.absorb(found.context);
      return found.value;
    }
    if (/^return\b/i.test(name) && scope.names().includes('return') && (this.old || !scope.allowsOld))
      this.fail(node, 'misplaced-result', 'there is no result until the function has run', 'use only inputs here');
    if (/^(true|false)$/i.test(name)) return exact.exactly(name.length === 4 ? 1n : 0n);
    if (CONSTANT_NAME.test(name)) return this.literal(node, name);
    return this.fail(node, 'unknown-name', `unknown name "${excerpt(name)}"`, didYouMean(name, scope.names()));
  }

  private unary({ operator, operands: [child] }: NodeOf<'unary'>, wrap?: number): Operand {
    if (operator === '!') {
      const truth = this.truth(child);
      return truthOf(exact.isNonZero(truth).not(), truth);
    }
    if (operator === '~') return exact.complement(this.integer(child, wrap), wrap);
    const value = this.operand(child, wrap);
    if (operator === '+') return value;
    if (value.kind === 'float') return withSign(value, (sign) => sign.not());
    return exact.arithmetic('-', exact.exactly(0n), value, wrap);
  }

  private binary(node: NodeOf<'binary'>, wrap?: number): Operand {
    const { operator } = node;
    const [left, right] = node.operands;
    if (operator === '&&' || operator === '||') {
      const first = this.truth(left);
      const second = this.onlyIf(first, operator === '&&', () => this.truth(right));
      return truthOf(exact.isNonZero(first)[operator === '&&' ? 'and' : 'or'](exact.isNonZero(second)), first, second);
    }
    if (isComparison(operator)) {
      const [a, b] = [this.operand(left), this.operand(right)];
      if (a.kind === 'integer' && b.kind === 'integer') this.shared.onComparison?.(this, node, a, b);
      return truthOf(compare(operator, a, b), a, b);
    }
    const leftWrap = operator === '/' || operator === '%' || operator === '>>' ? undefined : wrap;
    const [a, b] = [this.integer(left, leftWrap), this.integer(right, operator === '<<' ? undefined : leftWrap)];
    this.lacksValue(
      exact.isDefined(operator, b),
      node,
      /[/%]/.test(operator) ? 'divides by zero' : 'shifts by a negative count',
    );
    return exact.arithmetic(operator, a, b, wrap);
  }

  private conditional(node: Node, wrap?: number): Operand {
    const [test, whenTrue, whenFalse] = node.operands;
    const truth = this.truth(test);
    const condition = exact.isNonZero(truth);
    const a = this.onlyIf(truth, true, () => this.operand(whenTrue, wrap));
    const b = this.onlyIf(truth, false, () => this.operand(whenFalse, wrap));
    if (a.kind === 'integer' && b.kind === 'integer') return exact.select(condition, a, b);
    const width = (a.kind === 'float' ? a.width : undefined) ?? (b.kind === 'float' ? b.width : undefined);
    const [x, y] = [a, b].map((arm) => {
      const float = arm.kind === 'float' ? arm : exactFloat(arm, width ?? 80);
      if (float && (width === undefined || float.widthNear(width) === width)) return float;
      return this.fail(node, 'mixed-types', 'the two results of ?: have different types', 'compare inside each arm');
    });
    return {
      kind: 'float',
      width: x.width ?? y.width,
      widthNear: (near) => width ?? (Math.max(x.widthNear(near), y.widthNear(near)) as FloatWidth),
      bitsAt: (chosen) => condition.select(x.bitsAt(chosen), y.bitsAt(chosen)),
    };
  }

  private call(node: NodeOf<'call'>, wrap?: number): Operand {
    const { name, operands } = node;
    const [child] = operands;
    const width = Number(/\d*$/.exec(name)?.[0]);
    if (name === 'old') return this.atStart(node, wrap);
    if (name === 'len' || name === 'num') return wholeBuffer(this, node);
    if (name === 'min' || name === 'max') {
      return operands.map((operand) => this.integer(operand)).reduce((a, b) => exact.extreme(name, a, b));
    }
    if (name.startsWith('mem')) {
      return integerFrom(this.shared.scope.load(exact.fit(this.integer(child, 64), 64), width / 8, this.old));
    }
    if (name[0] === 'f') return this.reinterpret(child, width as FloatWidth);
    if (width > 0) {
      const needed = Math.min(width, wrap ?? width);
      const value = this.integer(child, needed);
      return needed === wrap ? value : exact.cast(value, width, name[0] === 'i');
    }
    const value = this.operand(child);
    if (name === 'abs') return value.kind === 'float' ? withSign(value, () => FALSE) : exact.magnitude(value);
    if (name === 'popcount') {
      const counted = this.asInteger(child, value);
      this.lacksValue(
        counted.least < 0n ? exact.isNegative(counted).not() : undefined,
        node,
        'counts the bits of a negative number',
      );
      return exact.popcount(counted);
    }
    if (value.kind === 'integer' || value.width === undefined) {
      const hint = `say which kind: ${name}(f32(${this.textOf(child)})) or ${name}(f64(${this.textOf(child)}))`;
      this.fail(child, 'not-a-float', `${name} takes a float of a known type`, hint);
    }
    return integerFrom(name === 'isnan' ? isNanFloat(value) : settle(value));
  }

  private atStart(node: Node, wrap?: number): Operand {
    if (!this.shared.scope.allowsOld) {
      this.fail(node, 'misplaced-old', 'old() belongs in ensure', 'here a name already means its starting value');
    }
    const outer = this.old;
    this.old = true;
    const value = this.operand(node.operands[0], wrap);
    this.old = outer;
    return value;
  }

  /** `f32(x)` and its like take the low bits of an integer as a float. They never convert. */
  private reinterpret(child: Node, width: FloatWidth): Float {
    const value = this.operand(child, width);
    const text = this.textOf(child);
    const refuse = (hint: string): never =>
      this.fail(
        child,
        'float-conversion',
        `f${width}() reads ${width} bits as a float, and cannot convert ${text}`,
        hint,
      );
    const direct = 'floats of any width and integers can be compared directly';
    if (value.kind === 'float')
      return value.widthNear(width) === width ? floatFrom(value.bitsAt(width)) : refuse(direct);
    if (/^-?[1-9]\d*$/.test(text)) refuse(`write ${text}.0 for the value, or the bits in hexadecimal`);
    if (child.kind === 'name' && value.bits.width < width) refuse(direct);
    return floatFrom(exact.fit(value, width));
  }
}

function compare(operator: ComparisonOperator, a: Operand, b: Operand): Bits {
  if (operator === '!=') return compare('==', a, b).not();
  if (operator === '>' || operator === '>=') return compare(operator === '>' ? '<' : '<=', b, a);
  if (a.kind === 'integer' && b.kind === 'integer') {
    if (operator === '==') return exact.equals(a, b);
    return operator === '<' ? exact.lessThan(a, b) : exact.lessThan(b, a).not();
  }
  const { less, equal } = compareFloats(a, b);
  return operator === '==' ? equal : operator === '<' ? less : less.or(equal);
}

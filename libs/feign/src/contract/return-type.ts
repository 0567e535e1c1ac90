import type { Draft } from './declarations.js';
import type { Class } from './metadata.js';

/** Reads the return type that the compiler has emitted for a method, to tell a `Promise` from an `Observable`. */
export function readReturnType(draft: Draft, type: Class, methodName: string): void {
  const prototype = type.prototype as object;
  const returnType = Reflect.getMetadata('design:returntype', prototype, methodName) as Class | undefined;

  if (returnType?.name === 'Promise') {
    if (draft.observable) draft.problems.push('it is marked @AsObservable(), but returns a Promise.');
    if (draft.stream) {
      draft.warnings.push('it gives a stream, but declares a Promise. Declare FeignStream<T>, or remove @Stream().');
    }
    return;
  }

  const isDeclaredByDecorator = draft.stream || draft.observable;
  if (isDeclaredByDecorator) return;

  if (returnType === undefined) {
    draft.isUntyped = true;
  } else if (isObservableClass(returnType)) {
    draft.observable = true;
  } else if (isErasedType(returnType)) {
    draft.problems.push(
      'its return type is not known to be Promise or Observable. ' +
        "`import type { Observable }` erases the type: write `import { Observable } from 'rxjs'`, or add @AsObservable().",
    );
  } else {
    draft.problems.push(`it returns ${returnType.name}. Declare Promise<T> or Observable<T>.`);
  }
}

function isObservableClass(type: Class): boolean {
  const prototype = (type.prototype ?? {}) as object;
  return 'subscribe' in prototype;
}

/** The compiler emits `Object` or `Function` for a type that does not exist at run time. */
function isErasedType(type: Class): boolean {
  return type.name === 'Object' || type.name === 'Function';
}

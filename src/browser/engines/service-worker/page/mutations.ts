// Frameworks act on each record of a MutationObserver, and are not to hear of the shadow attributes.
import { hookConstructor, hookResult, override } from '../../../runtime/hook.js';
import type { Realm } from './types.js';

export function patchMutations({ global, engine }: Realm): void {
  const visible = (records: MutationRecord[]): MutationRecord[] =>
    records.filter((record, index) => {
      const { attributeName: name, target, oldValue } = record;
      if (!name) return true;
      const before = records[index - 1];
      if (before?.target === target && before.attributeName === engine.shadow + name && name !== 'style')
        override(record, { oldValue: before.oldValue ?? oldValue });
      else if (oldValue) override(record, { oldValue: engine.realUrl(global, oldValue) });
      return !name.startsWith(engine.shadow);
    });
  hookResult(global.MutationObserver.prototype, 'takeRecords', visible);
  hookConstructor(global, 'MutationObserver', ([callback], native) =>
    native(
      typeof callback !== 'function'
        ? callback
        : (all: MutationRecord[], observer: MutationObserver) => {
            const records = visible(all);
            if (records.length > 0) callback.call(observer, records, observer);
          },
    ),
  );
}

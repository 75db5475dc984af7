import type { PageStart } from '../messages.js';
import { installBroadcastChannel } from './apis/broadcast-channel.js';
import { installCookie } from './apis/cookie.js';
import { installDocument } from './apis/document.js';
import { installForms } from './apis/forms.js';
import { installHistory } from './apis/history.js';
import { installLinks } from './apis/links.js';
import { installLocation } from './apis/location.js';
import { installOpen } from './apis/open.js';
import { installPostMessage } from './apis/post-message.js';
import { installScroll } from './apis/scroll.js';
import { installStorage } from './apis/storage.js';
import { installWindows } from './apis/windows.js';
import { installWorklets } from './apis/worklets.js';
import { installCommon } from './common.js';
import { installAttributeLists } from './dom/attribute-lists.js';
import { installAttributes } from './dom/attributes.js';
import { installCssom } from './dom/cssom.js';
import { installDefaultActions } from './dom/default-actions.js';
import { installFrames } from './dom/frames.js';
import { installImages } from './dom/images.js';
import { installInsertion } from './dom/insertion.js';
import { installLifecycle } from './dom/lifecycle.js';
import { installMarkup } from './dom/markup.js';
import { installMedia } from './dom/media.js';
import { installObserver } from './dom/observer.js';
import { installParser } from './dom/parser.js';
import { installScripts } from './dom/scripts.js';
import { installSelectors } from './dom/selectors.js';
import { loadDocument } from './dom/source.js';
import { installQuestions } from './questions.js';

export function startPage(settings: PageStart): void {
  if (!settings.allowJs) {
    // The runtime is already running, and `eval_js` needs only eval.
    const policy = { httpEquiv: 'Content-Security-Policy', content: "script-src 'unsafe-eval'" };
    document.head.append(Object.assign(document.createElement('meta'), policy));
  }
  const parts: ((settings: PageStart) => void)[] = [
    installCommon,
    installDocument,
    installLocation,
    installHistory,
    installScroll,
    installCookie,
    installStorage,
    installWindows,
    installOpen,
    installPostMessage,
    installBroadcastChannel,
    installWorklets,
    installLifecycle,
    installAttributes,
    installAttributeLists,
    installSelectors,
    installInsertion,
    installMarkup,
    installObserver,
    installParser,
    installScripts,
    installImages,
    installMedia,
    installCssom,
    installFrames,
    installDefaultActions,
    installLinks,
    installForms,
    installQuestions,
  ];
  for (const install of parts) install(settings);
  void loadDocument(settings);
}

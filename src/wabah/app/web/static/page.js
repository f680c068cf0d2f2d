// What both pages share: words, elements, tabs, and edits that outlive a reload.

export const lang = document.documentElement.lang;

/** A sentence that the page's template holds, in the page's language. */
export const word = (name) => document.querySelector(`[data-word="${name}"]`).textContent;

/** An element. Strings among the children become text, never markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A line with buttons, each of which is named after it for a screen reader. */
export function entry(text, buttons) {
  const button = ([name, onclick]) => element("button", { type: "button", ariaLabel: `${word(name)}: ${text}`, onclick }, word(name));
  return element("li", {}, element("span", {}, text), ...Object.entries(buttons).map(button));
}

/** An object that `save()` keeps in `storage` under `key`. */
export function remembered(storage, key, defaults) {
  let state = { ...defaults };
  try {
    state = { ...state, ...JSON.parse(window[storage].getItem(key)) };
  } catch {
    // What cannot be read is as good as absent.
  }
  const save = () => {
    try {
      window[storage].setItem(key, JSON.stringify(state));
      document.getElementById("not-kept")?.remove();
    } catch {
      if (document.getElementById("not-kept")) return;
      const warning = element("p", { id: "not-kept", className: "warning", role: "alert" }, word("not_kept"));
      document.getElementById("main").prepend(warning);
    }
  };
  return [state, save];
}

/** Makes a `role="tablist"` work by mouse and keyboard. Returns the function that shows a panel by its id. */
export function tabs(list, onShow) {
  const all = [...list.querySelectorAll('[role="tab"]')];
  const panel = (tab) => tab.getAttribute("aria-controls");
  const show = (id) => {
    const chosen = all.find((tab) => panel(tab) === id && !tab.disabled) ?? all[0];
    for (const tab of all) {
      tab.setAttribute("aria-selected", tab === chosen);
      tab.tabIndex = tab === chosen ? 0 : -1;
      document.getElementById(panel(tab)).hidden = tab !== chosen;
    }
    list.scrollLeft = chosen.offsetLeft - (list.clientWidth - chosen.offsetWidth) / 2;
    onShow(panel(chosen));
  };
  for (const tab of all) tab.addEventListener("click", () => show(panel(tab)));
  list.addEventListener("keydown", (event) => {
    const open = all.filter((tab) => !tab.disabled);
    const at = open.indexOf(document.activeElement);
    const next = { ArrowLeft: at - 1, ArrowRight: (at + 1) % open.length, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    open.at(next).focus();
    show(panel(open.at(next)));
  });
  return show;
}

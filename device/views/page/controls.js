
const element = (id) => document.getElementById(id);

function show(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** Three beeps every few seconds. A browser allows sound only after the user has asked for it. */
const alarm = {
  REPEAT_MS: 3000,
  audio: null,
  soundedMs: 0,

  toggle() {
    this.audio?.close();
    this.audio = this.audio ? null : new AudioContext();
    if (this.audio) this.beep(1);
    return Boolean(this.audio);
  },

  set(urgent) {
    if (!urgent || !this.audio || Date.now() - this.soundedMs < this.REPEAT_MS) return;
    this.soundedMs = Date.now();
    this.beep(3);
  },

  beep(times) {
    for (let beep = 0; beep < times; beep++) {
      const tone = new OscillatorNode(this.audio, { frequency: 880 });
      tone.connect(new GainNode(this.audio, { gain: 0.3 })).connect(this.audio.destination);
      tone.start(this.audio.currentTime + 0.25 * beep);
      tone.stop(this.audio.currentTime + 0.25 * beep + 0.15);
    }
  },
};

async function save(button) {
  const { kind } = button.dataset;
  button.disabled = true;
  show("saved", "");
  try {
    const response = await fetch(`last-minute.${kind}${location.search}`);
    if (!response.ok) return show("saved", `Not saved: ${await response.text()}`);
    const href = URL.createObjectURL(await response.blob());
    const stamp = new Date().toLocaleString("sv").replace(/[-:]/g, "").replace(" ", "_");
    Object.assign(document.createElement("a"), { href, download: `ecg_${stamp}.${kind}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch {
    show("saved", "Not saved: there is no connection to Beatwise.");
  } finally {
    button.disabled = false;
  }
}

/** Pausing stops only the trace: the headline and the sound stay live. */
const controls = {
  paused: null,
  gain: () => Number(element("gain").value),

  begin(session) {
    element("gain").disabled = !session.format.scale_known;
  },

  listen(currentSweep, redraw) {
    const press = (id, on, text) => {
      element(id).setAttribute("aria-pressed", on);
      show(id, text);
      redraw();
    };
    element("pause").onclick = () => {
      this.paused = this.paused ? null : currentSweep()?.frozen();
      press("pause", Boolean(this.paused), this.paused ? "Resume" : "Pause");
    };
    element("sound").onclick = () => {
      const on = alarm.toggle();
      press("sound", on, on ? "Sound on" : "Sound off");
    };
    element("gain").onchange = redraw;
    for (const button of element("save").children) button.onclick = () => save(button);
  },
};

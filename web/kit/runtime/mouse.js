// The mouse over one canvas.

import { Action, modifiers, post, Type } from "./events.js";

/** GLFW numbers the right button before the middle one. */
const BUTTONS = [0, 2, 1];

/** How far one notch of a wheel scrolls, by `WheelEvent.deltaMode`: pixels, lines or pages. */
const NOTCH = [100, 3, 1];

export class Mouse {
  #id;
  #canvas;
  #wantsLock = false;
  /** A drag that started on the canvas goes on outside it. */
  #isDragging = false;

  /**
   * @param {number} id
   * @param {HTMLCanvasElement} canvas
   * @param {AbortSignal} signal Ends the listening.
   */
  constructor(id, canvas, signal) {
    this.#id = id;
    this.#canvas = canvas;
    const options = { signal, passive: false };
    canvas.addEventListener("mousedown", (event) => this.#press(event), options);
    window.addEventListener("mouseup", (event) => this.#release(event), options);
    window.addEventListener("mousemove", (event) => this.#move(event), options);
    canvas.addEventListener("wheel", (event) => this.#scroll(event), options);
    canvas.addEventListener("mouseenter", () => post(Type.HOVER, id, 1), options);
    canvas.addEventListener("mouseleave", () => post(Type.HOVER, id, 0), options);
    canvas.addEventListener("contextmenu", (event) => event.preventDefault(), options);
  }

  /** @param {MouseEvent} event */
  #move(event) {
    if (event.target !== this.#canvas && !this.#isDragging) return;
    const { left, top } = this.#canvas.getBoundingClientRect();
    const x = event.clientX - left - this.#canvas.clientLeft;
    const y = event.clientY - top - this.#canvas.clientTop;
    post(Type.CURSOR, this.#id, x, y, event.movementX, event.movementY);
  }

  /** @param {MouseEvent} event */
  #press(event) {
    this.#isDragging = true;
    // A browser grants the lock only in answer to the user.
    this.setLock(this.#wantsLock);
    this.#move(event);
    this.#postButton(event, Action.PRESS);
  }

  /** @param {MouseEvent} event */
  #release(event) {
    if (this.#isDragging) this.#postButton(event, Action.RELEASE);
    this.#isDragging &&= event.buttons !== 0;
  }

  /**
   * @param {MouseEvent} event
   * @param {number} action
   */
  #postButton(event, action) {
    post(Type.BUTTON, this.#id, BUTTONS[event.button] ?? event.button, action, modifiers(event));
  }

  /** @param {WheelEvent} event */
  #scroll(event) {
    const notch = NOTCH[event.deltaMode];
    post(Type.SCROLL, this.#id, 0 - event.deltaX / notch, 0 - event.deltaY / notch);
    event.preventDefault();
  }

  /** @param {boolean} wantsLock */
  setLock(wantsLock) {
    this.#wantsLock = wantsLock;
    const hasLock = document.pointerLockElement === this.#canvas;
    if (hasLock && !wantsLock) document.exitPointerLock();
    // If this is refused, the next click tries again.
    if (wantsLock && !hasLock) this.#canvas.requestPointerLock()?.catch(() => {});
  }

  /**
   * @param {string} name
   * @param {Uint8Array} pixels RGBA, or none.
   * @param {number} width
   * @param {number} x
   * @param {number} y
   */
  setCursor(name, pixels, width, x, y) {
    if (pixels.length === 0) {
      this.#canvas.style.cursor = name;
      return;
    }
    const image = new ImageData(new Uint8ClampedArray(pixels), width);
    const sheet = document.createElement("canvas");
    [sheet.width, sheet.height] = [image.width, image.height];
    sheet.getContext("2d")?.putImageData(image, 0, 0);
    this.#canvas.style.cursor = `url(${sheet.toDataURL()}) ${x} ${y}, ${name}`;
  }
}

#include "replay/present/window.h"

#include <SDL.h>
#include <dlfcn.h>

#include "base/error.h"
#include "base/text.h"

// Opened on demand: SDL brings a desktop's worth of libraries, which a build server need not have.
#define VKREEL_SDL(function) sdl_function<decltype(&(function))>(#function)

namespace vkreel::replay {
namespace {

constexpr std::chrono::milliseconds kBetweenPolls{50};

template <typename Function>
Function sdl_function(const char* name) {
  static void* const library = dlopen("libSDL2-2.0.so.0", RTLD_NOW | RTLD_LOCAL);
  void* function = library != nullptr ? dlsym(library, name) : nullptr;
  if (function == nullptr) {
    throw UsageError("--window needs SDL 2; on Debian, install libsdl2-2.0-0");
  }
  return reinterpret_cast<Function>(function);
}

void require_sdl(bool succeeded) {
  if (!succeeded) {
    throw UsageError(std::string("cannot open a window: ") + VKREEL_SDL(SDL_GetError)());
  }
}

bool has_variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr && *value != '\0';
}

}  // namespace

struct FrameWindow::SdlState {
  // Looked up early, since the destructor could not report that it is missing.
  decltype(&SDL_Quit) quit = VKREEL_SDL(SDL_Quit);
  std::string title;
  SDL_Window* window = nullptr;
  SDL_Renderer* renderer = nullptr;
  SDL_Texture* texture = nullptr;
  std::pair<int, int> size;
  std::chrono::steady_clock::time_point next_poll;
  bool closed = false;
};

FrameWindow::FrameWindow(std::string title) : sdl_(std::make_unique<SdlState>()) {
  sdl_->title = printable(title);
  const auto hint = VKREEL_SDL(SDL_SetHint);
  hint(SDL_HINT_NO_SIGNAL_HANDLERS, "1");
  hint(SDL_HINT_VIDEO_ALLOW_SCREENSAVER, "1");
  hint(SDL_HINT_RENDER_SCALE_QUALITY, "linear");
  // Left to itself, SDL would settle for a driver that shows nothing.
  hint(SDL_HINT_VIDEODRIVER, has_variable("WAYLAND_DISPLAY") ? "wayland,x11" : "x11");
  if (VKREEL_SDL(SDL_Init)(SDL_INIT_VIDEO) != 0) {
    throw UsageError(
        std::string("--window needs a display, and DISPLAY or WAYLAND_DISPLAY leads to none: ") +
        VKREEL_SDL(SDL_GetError)());
  }
}

FrameWindow::~FrameWindow() { sdl_->quit(); }

void FrameWindow::show(FrameNumber frame, const gpu::RgbImage& picture) {
  SdlState& sdl = *sdl_;
  const auto width = static_cast<int>(picture.width);
  const auto height = static_cast<int>(picture.height);
  if (sdl.window == nullptr) {
    sdl.window =
        VKREEL_SDL(SDL_CreateWindow)(sdl.title.c_str(), SDL_WINDOWPOS_UNDEFINED,
                                     SDL_WINDOWPOS_UNDEFINED, width, height, SDL_WINDOW_RESIZABLE);
    require_sdl(sdl.window != nullptr);
    sdl.renderer = VKREEL_SDL(SDL_CreateRenderer)(sdl.window, -1, SDL_RENDERER_PRESENTVSYNC);
    require_sdl(sdl.renderer != nullptr);
  }
  if (std::exchange(sdl.size, {width, height}) != std::pair(width, height)) {
    if (sdl.texture != nullptr) {
      VKREEL_SDL(SDL_DestroyTexture)(sdl.texture);
      VKREEL_SDL(SDL_SetWindowSize)(sdl.window, width, height);
    }
    sdl.texture = VKREEL_SDL(SDL_CreateTexture)(sdl.renderer, SDL_PIXELFORMAT_RGB24,
                                                SDL_TEXTUREACCESS_STREAMING, width, height);
    require_sdl(sdl.texture != nullptr);
    VKREEL_SDL(SDL_RenderSetLogicalSize)(sdl.renderer, width, height);
  }
  VKREEL_SDL(SDL_SetWindowTitle)(sdl.window,
                                 (sdl.title + ", frame " + std::to_string(frame)).c_str());
  VKREEL_SDL(SDL_UpdateTexture)(sdl.texture, nullptr, picture.pixels.data(), 3 * width);
  VKREEL_SDL(SDL_RenderClear)(sdl.renderer);
  VKREEL_SDL(SDL_RenderCopy)(sdl.renderer, sdl.texture, nullptr, nullptr);
  VKREEL_SDL(SDL_RenderPresent)(sdl.renderer);
}

bool FrameWindow::was_closed() {
  if (const auto now = std::chrono::steady_clock::now(); now >= sdl_->next_poll) {
    sdl_->next_poll = now + kBetweenPolls;
    for (SDL_Event event; VKREEL_SDL(SDL_PollEvent)(&event) != 0;) {
      sdl_->closed |= event.type == SDL_QUIT ||
                      (event.type == SDL_KEYDOWN && event.key.keysym.sym == SDLK_ESCAPE);
    }
  }
  return sdl_->closed;
}

}  // namespace vkreel::replay

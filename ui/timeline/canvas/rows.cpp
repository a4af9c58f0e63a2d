#include "ui/timeline/canvas/drawing.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

using history::Activity;
using history::CallSpan;

// A bar must be this wide to be told from its neighbours, and to have a label.
constexpr int kMinDistinctWidth = 3;
constexpr int kMinLabelledWidth = 60;

std::vector<QRgb> frame_stripes(const Scene& scene) {
  const Axis& axis = scene.axis;
  const history::Clock& clock = scene.document.clock();
  std::vector<QRgb> colours(static_cast<size_t>(axis.width()), scene.theme.background);
  const auto fill = [&](PixelSpan x, QRgb colour) {
    std::fill(colours.begin() + std::clamp(x.begin, 0, axis.width()),
              colours.begin() + std::clamp(x.end, 0, axis.width()), colour);
  };
  constexpr uint64_t kNarrowestStripe = 12;
  const FrameNumber first = clock.frame_of(axis.first_call(0));
  const FrameNumber last = clock.frame_of(axis.first_call(axis.width()));
  for (FrameNumber frame = first + first % 2;
       frame <= last && (last - first) * kNarrowestStripe < colours.size() &&
       clock.has_frame(frame);
       frame += 2) {
    fill(scene.columns_of(scene.document.range_of({ItemKind::Frame, frame})),
         scene.theme.other_frame);
  }
  const PixelSpan whole = scene.columns_of(scene.document.range_of({}));
  fill({0, whole.begin}, scene.theme.gutter);
  fill({whole.end, axis.width()}, scene.theme.gutter);
  return colours;
}

class RowPainter {
 public:
  RowPainter(const Scene& scene, Raster& raster)
      : scene_(scene),
        axis_(scene.axis),
        history_(scene.document.history),
        theme_(scene.theme),
        raster_(raster),
        trace_end_(axis_.column_at(scene.document.range_of({}).end)) {}

  void draw(const Section& section) {
    const Layout& layout = scene_.layout;
    const PixelSpan y = scene_.on_screen(section.y);
    if (section.is_heading()) {
      raster_.fill({0, axis_.width()}, y, theme_.gutter);
    } else {
      const int hidden = std::max(0, scene_.visible.begin - section.rows_top) / layout.row_height();
      for (auto row = static_cast<uint32_t>(hidden);
           row < section.rows && layout.row_extent(section, row).begin < scene_.visible.end;
           ++row) {
        draw_row(section, row, scene_.on_screen(layout.row_extent(section, row)));
      }
    }
    if (section.curve != nullptr) {
      const PixelSpan place = scene_.on_screen(layout.curve_extent(section));
      draw_curve(section, place);
      if (section.kind == Section::Kind::Group) {
        draw_icons({section.kind, section.id}, place);
      }
    }
    raster_.fill({0, axis_.width()}, {y.end - 1, y.end}, theme_.line);
  }

  void draw_fault(const FindingDiagram& diagram) {
    const PixelSpan y = scene_.on_screen(scene_.layout.diagram_extent());
    const QRgb colour = theme_.severity_colour(diagram.severity);
    if (diagram.overlap) {
      PixelSpan x = scene_.columns_of(diagram.overlap->range);
      x.end = x.begin < 0 ? x.end : std::max(x.end, x.begin + kMinDistinctWidth);
      raster_.hatch(x, y, colour);
    }
    const int fault = axis_.column_of(diagram.fault);
    if (fault < axis_.width()) {
      raster_.fill({fault, fault + 1}, {0, scene_.visible.size()}, colour);
      raster_.fill({fault - 1, fault}, y, colour);
    }
    raster_.fill({0, axis_.width()}, {y.end - 2, y.end}, theme_.faint_text);
  }

 private:
  void draw_row(const Section& section, uint32_t row, PixelSpan y) {
    switch (section.kind) {
      case Section::Kind::Diagram:
        draw_diagram_row(scene_.layout.diagram()->rows[section.id], y);
        break;
      case Section::Kind::Thread:
        draw_thread(section.id, y);
        draw_icons({section.kind, section.id}, y);
        break;
      case Section::Kind::Queue:
        draw_spans(section.track->rows[row], y, false);
        if (row == 0) {
          draw_icons({section.kind, section.id}, y);
        }
        break;
      default:
        draw_spans(section.track->rows[row], y, true);
        draw_icons({section.kind, section.id, row}, y);
    }
  }

  void draw_diagram_row(const FindingDiagram::Row& row, PixelSpan y) {
    // The badges of the events must not hide a bar's label.
    badges_ = badge_columns(scene_, row);
    role_ = row.role.isEmpty() ? row.role : row.role + ' ';
    if (row.kind == FindingDiagram::Row::Kind::Thread) {
      draw_thread(row.id, y);
    } else if (row.kind == FindingDiagram::Row::Kind::Object) {
      const history::ObjectLifetime& life = *history_.find(row.id);
      draw_spans(std::array{CallSpan{life.created, life.destroyed, history_.index_of(life)}}, y,
                 true);
    }
    for (const uint32_t index : row.submissions) {
      const history::Submission& work = history_.submissions[index];
      role_ = "pending: ";
      draw_spans(std::array{CallSpan{work.submitted, work.finished, index}}, y, false);
    }
    badges_.clear();
    role_.clear();
  }

  void label(const QString& text, PixelSpan x, PixelSpan y) {
    PixelSpan widest;
    const int clearance = y.size() / 2 + 2;
    for (const int badge : badges_) {
      const PixelSpan before{x.begin, std::min(x.end, badge - clearance)};
      widest = before.size() > widest.size() ? before : widest;
      x.begin = std::max(x.begin, badge + clearance);
    }
    if (widest = x.size() > widest.size() ? x : widest;
        widest.size() >= kMinLabelledWidth * 2 / 3) {
      raster_.label(role_ + text, widest, y);
    }
  }

  void draw_spans(std::span<const CallSpan> spans, PixelSpan row, bool are_objects) {
    const PixelSpan y = row.inset(1);
    const QRgb dense = are_objects ? theme_.dense_objects : theme_.colour_of(Activity::Submit);
    PixelSpan run;
    auto span = spans.begin();
    for (int column = 0; column < axis_.width(); ++span) {
      const CallIndex first = axis_.first_call(column);
      span = history::gallop(span, spans.end(),
                             [&](const CallSpan& each) { return each.end < first; });
      if (span == spans.end() || span->begin >= axis_.first_call(axis_.width())) {
        break;
      }
      PixelSpan x;
      x.begin = axis_.column_of(span->begin, std::max(column - 1, 0));
      x.end = std::min(axis_.column_of(span->end, x.begin), trace_end_) + 1;
      column = x.end;
      if (x.size() >= kMinDistinctWidth) {
        are_objects ? draw_object(history_.objects[span->item], x, y)
                    : draw_submission(history_.submissions[span->item], x, y);
      } else if (x.begin <= run.end) {
        run.end = x.end;
      } else {
        raster_.fill(std::exchange(run, x), y, dense);
      }
      if (span->end == kNever) {
        draw_open_end(y, dense);
      }
    }
    raster_.fill(run, y, dense);
  }

  // A bar that never ends runs on past the trace's end, as an arrow.
  void draw_open_end(PixelSpan y, QRgb colour) {
    for (int i = 0; i < y.size() / 2; ++i) {
      raster_.fill({trace_end_ + 1 + i, trace_end_ + 2 + i}, y.inset(i), colour);
    }
  }

  void draw_bar(PixelSpan x, PixelSpan y, QRgb colour, QRgb edge) {
    raster_.fill(x, y, colour);
    raster_.fill({x.begin, x.begin + 1}, y, edge);
  }

  void draw_object(const history::ObjectLifetime& life, PixelSpan x, PixelSpan y) {
    draw_bar(x, y, life.is_leaked ? blend(theme_.background, theme_.error, 0.35) : theme_.object,
             life.is_leaked ? theme_.error : theme_.dense_objects);
    constexpr int kMarked = 8;
    if (x.size() >= kMarked) {
      axis_.sample(history_.uses_of(life), 3, std::identity(), [&](CallIndex, int column) {
        raster_.fill({column, column + 2}, {y.end - 4, y.end}, theme_.use);
      });
    }
    if (x = x.clipped(axis_.width()); x.size() >= kMinLabelledWidth) {
      const lifetime::NamedObject named = history_.named(life.id);
      const bool is_brief = !named.name.empty() && x.size() < 4 * kMinLabelledWidth;
      const QString text = display_text(is_brief ? named.name : named.text());
      label(life.is_leaked ? text + ", leaked" : text, x, {y.begin, y.end - 2});
    }
  }

  void draw_submission(const history::Submission& work, PixelSpan x, PixelSpan y) {
    draw_bar(x, y,
             work.command == api::Command::vkQueuePresentKHR ? theme_.present : theme_.pending,
             theme_.colour_of(Activity::Submit));
    if (x = x.clipped(axis_.width()); x.size() >= kMinLabelledWidth) {
      label(scene_.document.submission_text(work), x, y);
    }
  }

  // Short calls of each kind have their own band, so that none hides another when zoomed out.
  static PixelSpan band_of(Activity activity, PixelSpan y) {
    const int third = y.size() / 3;
    switch (activity) {
      case Activity::Submit: return {y.begin, y.begin + third};
      case Activity::Create: return {y.begin + third, y.end - third};
      case Activity::Destroy: return {y.end - third, y.end};
      default: return y;
    }
  }

  void draw_thread(ThreadId id, PixelSpan row) {
    const auto thread = history_.threads.find(id);
    for (size_t i = 0; thread != history_.threads.end() && i < history::kActivities; ++i) {
      draw_calls(thread->second.by_activity[i], row.inset(1),
                 band_of(static_cast<Activity>(i), row.inset(1)), theme_.activities[i]);
    }
  }

  void draw_calls(const std::vector<uint32_t>& indices, PixelSpan y, PixelSpan band, QRgb colour) {
    const std::vector<history::TimedCall>& timed = history_.clock.timed();
    PixelSpan run;
    const std::vector<size_t> bounds = history::lower_bounds(indices, axis_.timed_edges());
    auto index = indices.begin();
    for (int column = 0; column < axis_.width(); ++index) {
      // A column that has a call extends the run without reading that call, which saves a cache
      // miss.
      for (; column < axis_.width() && run.end == column && bounds[column + 1] > bounds[column];
           ++column) {
        ++run.end;
      }
      const double first = axis_.time_at(column);
      index = std::max(
          index, indices.begin() +
                     std::max<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(bounds[column]) - 1, 0));
      index = history::gallop(index, indices.end(), [&](uint32_t each) {
        return static_cast<double>(timed[each].end) < first;
      });
      if (index == indices.end()) {
        break;
      }
      const history::TimedCall& call = timed[*index];
      const PixelSpan x{axis_.column_at(static_cast<double>(call.begin)),
                        axis_.column_at(static_cast<double>(call.end)) + 1};
      column = x.end;
      if (x.size() > kMinDistinctWidth) {
        raster_.fill({x.begin, x.end - 1}, y, colour);
        if (x.clipped(axis_.width()).size() >= kMinLabelledWidth) {
          const QString name = api::describe(call.command).name;
          label(call.returned ? name : name + ", which never returned", x.clipped(axis_.width()),
                y);
        }
      } else if (x.begin <= run.end) {
        run.end = x.end;
      } else {
        raster_.fill(std::exchange(run, x), band, colour);
      }
    }
    raster_.fill(run, band, colour);
  }

  void draw_curve(const Section& section, PixelSpan y) {
    const history::Curve& curve = *section.curve;
    const double scale = (y.size() - 2) / std::max(static_cast<double>(curve.peak()), 1.0);
    const auto height_of = [&](uint64_t value) {
      return value == 0 ? 0 : std::max(1, static_cast<int>(static_cast<double>(value) * scale));
    };
    std::vector<std::pair<int, int>> heights;
    for (const auto& [least, most] : curve.sample(axis_.edges())) {
      // The top pixel always gets the darker colour, which outlines the curve.
      heights.emplace_back(std::max(height_of(least) - 1, 0), height_of(most));
    }
    heights.resize(std::min(heights.size(), static_cast<size_t>(trace_end_ + 1)));
    const QRgb colour = section.kind == Section::Kind::Memory  ? theme_.memory
                        : section.kind == Section::Kind::Queue ? theme_.colour_of(Activity::Submit)
                                                               : theme_.dense_objects;
    raster_.fill_columns(heights, y, blend(theme_.background, colour, 0.3), colour);
  }

  void draw_icons(FindingMarkers::RowId place, PixelSpan y) {
    scene_.markers.visit(
        place, axis_, [&](const history::FindingOccurrence&, lifetime::Severity severity, int x) {
          raster_.icon(severity, x, y);
        });
  }

  const Scene& scene_;
  const Axis& axis_;
  const history::History& history_;
  const Theme& theme_;
  Raster& raster_;
  const int trace_end_;

  // These two are set only while a row of the diagram is drawn.
  std::vector<int> badges_;
  QString role_;
};

}  // namespace

void draw_rows(const Scene& scene, Raster& raster) {
  raster.begin(frame_stripes(scene), scene.visible.size());
  RowPainter painter(scene, raster);
  for (const Section& section : scene.layout.sections_in(scene.visible)) {
    painter.draw(section);
  }
  if (scene.layout.diagram()) {
    painter.draw_fault(*scene.layout.diagram());
  }
}

}  // namespace vkreel::timeline

#include "ui/timeline/panels/property_tree.h"

#include <QApplication>
#include <QKeyEvent>
#include <QPainter>
#include <QStyledItemDelegate>
#include <QTextLayout>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

Property::List list_between(size_t first, size_t end,
                            const std::function<Property(size_t)>& property_at) {
  constexpr size_t kMostRows = 100;
  size_t step = 1;
  while (end - first > step * kMostRows) {
    step *= kMostRows;
  }
  Property::List properties;
  for (size_t begin = first; begin < end; begin += step) {
    const size_t stop = std::min(begin + step, end);
    properties.push_back(
        step == 1 ? property_at(begin)
                  : Property{.label = number_text(begin + 1) + " to " + number_text(stop),
                             .children = [=] { return list_between(begin, stop, property_at); }});
  }
  return properties;
}

QString line_of(const Property& property) {
  return property.label + (property.label.isEmpty() || property.value.isEmpty() ? "" : "  ") +
         property.value;
}

struct PropertyRow : QTreeWidgetItem {
  explicit PropertyRow(Property shown) : property(std::move(shown)) {
    setText(0, line_of(property));
    if (const std::optional<SourceLocation>& source = property.source) {
      setToolTip(0, as_tooltip("Open " + display_text(source->file.string()) + ':' +
                               QString::number(source->line)));
    }
    setChildIndicatorPolicy(property.children ? ShowIndicator : DontShowIndicatorWhenChildless);
  }

  Property property;
};

Property& property_in(QTreeWidgetItem* row) { return static_cast<PropertyRow*>(row)->property; }

void add_rows(QTreeWidgetItem* parent, Property::List properties) {
  for (Property& property : properties) {
    auto* row = new PropertyRow(std::move(property));
    parent->addChild(row);
    row->setExpanded(row->property.is_open);
  }
}

// Wraps its text, since a panel is narrow and Vulkan's names are long.
class PropertyDelegate : public QStyledItemDelegate {
 public:
  explicit PropertyDelegate(QTreeWidget& view) : QStyledItemDelegate(&view), view_(view) {}

  QSize sizeHint(const QStyleOptionViewItem& /*option*/, const QModelIndex& index) const override {
    QTextLayout text;
    return {0, lay_out(text, index) + 2 * kMargin};
  }

  void paint(QPainter* painter, const QStyleOptionViewItem& option,
             const QModelIndex& index) const override {
    view_.style()->drawPrimitive(QStyle::PE_PanelItemViewItem, &option, painter, &view_);
    QTextLayout text;
    lay_out(text, index);
    painter->setPen(option.palette.color(QPalette::Text));
    text.draw(painter, option.rect.topLeft() + QPoint(kMargin, kMargin));
  }

 private:
  static constexpr int kMargin = 2;

  // Returns the height.
  int lay_out(QTextLayout& text, const QModelIndex& index) const {
    const Property& property = property_in(view_.itemFromIndex(index));
    text.setText(line_of(property));
    text.setFont(view_.font());
    QTextOption wrapping;
    wrapping.setWrapMode(QTextOption::WrapAtWordBoundaryOrAnywhere);
    text.setTextOption(wrapping);
    QTextCharFormat label;
    label.setForeground(view_.palette().placeholderText());
    QTextCharFormat value;
    value.setForeground(property.is_link() ? view_.palette().link() : view_.palette().text());
    const auto split = static_cast<int>(property.label.size());
    text.setFormats(
        {{0, split, label}, {split, static_cast<int>(text.text().size()) - split, value}});

    int width = view_.viewport()->width() - 3 * kMargin;
    for (QModelIndex each = index; each.isValid(); each = each.parent()) {
      width -= view_.indentation();
    }
    const int line_height = view_.fontMetrics().height();
    int height = 0;
    text.beginLayout();
    for (QTextLine line = text.createLine(); line.isValid(); line = text.createLine()) {
      const int indent = height == 0 || property.label.isEmpty() ? 0 : line_height;
      line.setLineWidth(std::max(width - indent, 6 * line_height));
      line.setPosition(QPoint(indent, height));
      height += line_height;
    }
    text.endLayout();
    return height;
  }

  QTreeWidget& view_;
};

}  // namespace

Property::List list_of(size_t count, const std::function<Property(size_t)>& property_at) {
  return list_between(0, count, property_at);
}

PropertyView::PropertyView(const QString& name, Navigator& navigator, OpenSource open_source)
    : navigator_(navigator), open_source_(std::move(open_source)) {
  setObjectName(name);
  setAccessibleName(name);
  setItemDelegate(new PropertyDelegate(*this));
  setHeaderHidden(true);
  setFrameShape(QFrame::NoFrame);
  setIndentation(fontMetrics().height());
  setVerticalScrollMode(ScrollPerPixel);
  setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  setExpandsOnDoubleClick(false);
  setMouseTracking(true);
  connect(this, &PropertyView::itemClicked, this, &PropertyView::follow);
  connect(this, &PropertyView::itemExpanded, this, [](QTreeWidgetItem* row) {
    if (const auto make = std::exchange(property_in(row).children, nullptr)) {
      row->setChildIndicatorPolicy(QTreeWidgetItem::DontShowIndicatorWhenChildless);
      add_rows(row, make());
    }
  });
}

void PropertyView::show_properties(Property::List properties) {
  clear();
  add_rows(invisibleRootItem(), std::move(properties));
}

void PropertyView::follow(QTreeWidgetItem* row) {
  const Property& property = property_in(row);
  if (property.source) {
    open_source_(*property.source);
  } else if (property.target) {
    // Queued, since following the link may replace this tree while Qt is still handling its event.
    QMetaObject::invokeMethod(
        this, [this, target = property.target] { navigator_.go_to(target); }, Qt::QueuedConnection);
  } else {
    row->setExpanded(!row->isExpanded());
  }
}

void PropertyView::keyPressEvent(QKeyEvent* event) {
  if ((event->key() == Qt::Key_Return || event->key() == Qt::Key_Enter) &&
      currentItem() != nullptr) {
    follow(currentItem());
  } else {
    QTreeWidget::keyPressEvent(event);
  }
}

void PropertyView::mouseMoveEvent(QMouseEvent* event) {
  QTreeWidgetItem* row = itemAt(event->pos());
  const bool is_on_link = row != nullptr && property_in(row).is_link() &&
                          visualRect(indexFromItem(row)).contains(event->pos());
  viewport()->setCursor(is_on_link ? Qt::PointingHandCursor : Qt::ArrowCursor);
  QTreeWidget::mouseMoveEvent(event);
}

void PropertyView::resizeEvent(QResizeEvent* event) {
  if (event->size().width() != event->oldSize().width()) {
    scheduleDelayedItemsLayout();
  }
  QTreeWidget::resizeEvent(event);
}

}  // namespace vkreel::timeline

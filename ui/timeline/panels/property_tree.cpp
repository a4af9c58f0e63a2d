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

// Wraps its text, since a panel is narrow and Vulkan's names are long.
class PropertyDelegate : public QStyledItemDelegate {
 public:
  PropertyDelegate(QTreeView& view, const PropertyModel& model)
      : QStyledItemDelegate(&view), view_(view), model_(model) {}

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
    const Property& property = model_.property_at(index);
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

  QTreeView& view_;
  const PropertyModel& model_;
};

}  // namespace

Property::List list_of(size_t count, const std::function<Property(size_t)>& property_at) {
  return list_between(0, count, property_at);
}

void PropertyModel::set_properties(Property::List properties) {
  beginResetModel();
  root_ = {{.label = {}, .children = [all = std::move(properties)] { return all; }}};
  endResetModel();
}

PropertyModel::Node& PropertyModel::node_at(const QModelIndex& index) const {
  return index.isValid() ? *static_cast<Node*>(index.internalPointer()) : root_;
}

std::vector<PropertyModel::Node>& PropertyModel::children_of(const QModelIndex& index) const {
  Node& node = node_at(index);
  if (const auto make = std::exchange(node.property.children, nullptr)) {
    for (Property& property : make()) {
      node.children.push_back({std::move(property), &node, static_cast<int>(node.children.size())});
    }
  }
  return node.children;
}

QModelIndex PropertyModel::index(int row, int column, const QModelIndex& parent) const {
  return hasIndex(row, column, parent) ? createIndex(row, column, &children_of(parent)[row])
                                       : QModelIndex();
}

QModelIndex PropertyModel::parent(const QModelIndex& child) const {
  const Node* above = node_at(child).parent;
  return above != nullptr && above != &root_ ? createIndex(above->row, 0, above) : QModelIndex();
}

int PropertyModel::rowCount(const QModelIndex& parent) const {
  return static_cast<int>(children_of(parent).size());
}

bool PropertyModel::hasChildren(const QModelIndex& parent) const {
  return node_at(parent).property.children || !node_at(parent).children.empty();
}

QVariant PropertyModel::data(const QModelIndex& index, int role) const {
  const Property& property = property_at(index);
  if (role == Qt::ToolTipRole && property.source) {
    return as_tooltip(QString("Open %1:%2")
                          .arg(display_text(property.source->file.string()),
                               QString::number(property.source->line)));
  }
  return index.isValid() && role == Qt::DisplayRole ? line_of(property) : QVariant();
}

PropertyView::PropertyView(const QString& name, Navigator& navigator, OpenSource open_source)
    : navigator_(navigator), open_source_(std::move(open_source)), model_(new PropertyModel(this)) {
  setObjectName(name);
  setAccessibleName(name);
  setModel(model_);
  setItemDelegate(new PropertyDelegate(*this, *model_));
  setHeaderHidden(true);
  setFrameShape(QFrame::NoFrame);
  setIndentation(fontMetrics().height());
  setVerticalScrollMode(ScrollPerPixel);
  setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  setExpandsOnDoubleClick(false);
  setMouseTracking(true);
  connect(this, &PropertyView::clicked, this, &PropertyView::follow);
  connect(this, &PropertyView::expanded, this, &PropertyView::open_branches);
}

void PropertyView::show_properties(Property::List properties) {
  model_->set_properties(std::move(properties));
  open_branches({});
}

void PropertyView::open_branches(const QModelIndex& parent) {
  for (int row = 0; row < model_->rowCount(parent); ++row) {
    if (const QModelIndex index = model_->index(row, 0, parent);
        model_->property_at(index).is_open) {
      expand(index);
    }
  }
}

void PropertyView::follow(const QModelIndex& index) {
  const Property& property = model_->property_at(index);
  if (property.source) {
    open_source_(*property.source);
  } else if (property.target) {
    // Queued, since following the link may replace this tree while Qt is still handling its event.
    QMetaObject::invokeMethod(
        this, [this, target = property.target] { navigator_.go_to(target); }, Qt::QueuedConnection);
  } else {
    setExpanded(index, !isExpanded(index));
  }
}

void PropertyView::keyPressEvent(QKeyEvent* event) {
  if ((event->key() == Qt::Key_Return || event->key() == Qt::Key_Enter) &&
      currentIndex().isValid()) {
    follow(currentIndex());
  } else {
    QTreeView::keyPressEvent(event);
  }
}

void PropertyView::mouseMoveEvent(QMouseEvent* event) {
  const QModelIndex index = indexAt(event->pos());
  const bool is_on_link =
      model_->property_at(index).is_link() && visualRect(index).contains(event->pos());
  viewport()->setCursor(is_on_link ? Qt::PointingHandCursor : Qt::ArrowCursor);
  QTreeView::mouseMoveEvent(event);
}

void PropertyView::resizeEvent(QResizeEvent* event) {
  if (event->size().width() != event->oldSize().width()) {
    scheduleDelayedItemsLayout();
  }
  QTreeView::resizeEvent(event);
}

}  // namespace vkreel::timeline

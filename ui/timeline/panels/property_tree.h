// A tree of labelled values, some of which are links. Branches are made when they are opened.
#pragma once

#include <QAbstractItemModel>
#include <QTreeView>

#include "ui/timeline/core/navigator.h"

namespace vkreel::timeline {

struct SourceLocation {
  std::filesystem::path file;
  int line = 0;
};

struct Property {
  using List = std::vector<Property>;

  bool is_link() const { return static_cast<bool>(target) || source.has_value(); }

  QString label;
  QString value = {};
  ItemRef target = {};
  std::optional<SourceLocation> source = {};
  std::function<List()> children = {};
  bool is_open = false;  // Whether it starts expanded.
};

// The properties 0 to count - 1. A long list is folded into ranges, so no branch has many rows.
Property::List list_of(size_t count, const std::function<Property(size_t)>& property_at);

class PropertyModel : public QAbstractItemModel {
 public:
  using QAbstractItemModel::QAbstractItemModel;

  void set_properties(Property::List properties);
  const Property& property_at(const QModelIndex& index) const { return node_at(index).property; }

  QModelIndex index(int row, int column, const QModelIndex& parent = {}) const override;
  QModelIndex parent(const QModelIndex& child) const override;
  int rowCount(const QModelIndex& parent = {}) const override;
  int columnCount(const QModelIndex& /*parent*/) const override { return 1; }
  bool hasChildren(const QModelIndex& parent) const override;
  QVariant data(const QModelIndex& index, int role) const override;

 private:
  struct Node {
    Property property;
    Node* parent = nullptr;
    int row = 0;
    std::vector<Node> children = {};
  };

  Node& node_at(const QModelIndex& index) const;
  std::vector<Node>& children_of(const QModelIndex& index) const;

  mutable Node root_;
};

class PropertyView : public QTreeView {
 public:
  using OpenSource = std::function<void(const SourceLocation&)>;

  PropertyView(const QString& name, Navigator& navigator, OpenSource open_source);

  void show_properties(Property::List properties);

 protected:
  void keyPressEvent(QKeyEvent* event) override;
  void mouseMoveEvent(QMouseEvent* event) override;
  void resizeEvent(QResizeEvent* event) override;

 private:
  void open_branches(const QModelIndex& parent);
  void follow(const QModelIndex& index);

  Navigator& navigator_;
  OpenSource open_source_;
  PropertyModel* model_;
};

}  // namespace vkreel::timeline

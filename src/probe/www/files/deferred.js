window.order.push('deferred');

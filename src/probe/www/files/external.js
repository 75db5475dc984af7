window.order.push('external');
